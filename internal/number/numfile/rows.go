package numfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// The words of the action column, as files of changes have them.
var (
	settingWords  = strings.Fields("set add insert new update change modify replace a i u m +")
	deletingWords = strings.Fields("delete del remove d -")
)

func deletes(row *numplan.Row) bool {
	return slices.Contains(deletingWords, strings.ToLower(row[numplan.ActionColumn]))
}

func actionOf(row *numplan.Row) (numindex.Action, error) {
	switch word := row[numplan.ActionColumn]; {
	case word == "":
		return numindex.Add, nil
	case deletes(row):
		return numindex.Delete, nil
	case slices.Contains(settingWords, strings.ToLower(word)):
		return numindex.Replace, nil
	default:
		return 0, fmt.Errorf("the action %q is none of those that set an entry (%s) or delete it (%s)",
			word, strings.Join(settingWords, ", "), strings.Join(deletingWords, ", "))
	}
}

// addRow checks a row, gives its records to the builder, and returns what it is for. If it returns a fault,
// it has added none.
func (l *loader) addRow(row *numplan.Row, at numplan.Position, fileHasNumbers bool) (numindex.Item, error) {
	item, err := l.parseRow(row, fileHasNumbers)
	item.At = at
	if err != nil {
		return item, err
	}
	if err := l.checkEntry(item); err != nil {
		return item, err
	}

	switch {
	case item.Action == numindex.Delete:
		l.builder.Add(item)
		return item, nil
	case item.Route != "":
		l.addReference(row, item)
	default:
		if err := l.addServices(row, item); err != nil {
			return item, err
		}
	}
	l.warnOfUnusedCells(row, item)
	return item, nil
}

// parseRow reads all of a row but its service.
func (l *loader) parseRow(row *numplan.Row, fileHasNumbers bool) (item numindex.Item, err error) {
	item.Action, err = actionOf(row)
	if err != nil {
		return item, err
	}
	hasRoute := row[numplan.RouteColumn] != "" && item.Action != numindex.Delete
	switch {
	case row[numplan.NumberColumn] != "":
		item.Pattern, err = numplan.ParsePattern(row[numplan.NumberColumn], l.Space, l.Region)
		if err == nil && hasRoute && !row.HasService() {
			item.Route, err = numplan.ParseRoute(row[numplan.RouteColumn])
		}
	case !fileHasNumbers || (hasRoute && row.HasService()):
		item.Pattern = numplan.Pattern{Kind: numplan.Block}
		item.Defines, err = numplan.ParseRoute(row[numplan.RouteColumn])
	default:
		err = errors.New("the number is missing")
	}
	if err == nil && item.Action != numindex.Delete {
		item.TTL, err = row.TTL()
	}
	return item, err
}

// addReference adds an entry that names a route.
func (l *loader) addReference(row *numplan.Row, item numindex.Item) {
	if _, isKnown := l.firstUses[item.Route]; !isKnown {
		l.firstUses[item.Route] = item.At
	}
	if row[numplan.ServiceColumn] != "" || row[numplan.OrderColumn] != "" || row[numplan.PreferenceColumn] != "" {
		l.warnOnce(item.At, "service, order and preference are ignored in a row that names a route")
	}
	l.builder.Add(item)
}

// addServices adds the NAPTR records of an entry or a route.
func (l *loader) addServices(row *numplan.Row, item numindex.Item) error {
	records, err := row.Records(item.Pattern)
	if err != nil {
		return err
	}
	if err := l.checkRecords(records); err != nil {
		return err
	}
	for _, item.Data = range records {
		if rule := ruleOf(item.Data); rule.Private() {
			l.warnOnce(item.At, "%s is for private networks only; do not serve it in the public DNS", rule.Service)
		}
		l.builder.Add(item)
	}
	return nil
}

func ruleOf(rdata string) ddds.Rule {
	return ddds.Rule(zone.Record{Data: rdata}.NAPTR())
}

// checkEntry puts the ends of an item's pattern to the source's CheckEntry, if there is one.
func (l *loader) checkEntry(item numindex.Item) error {
	if l.CheckEntry == nil || item.Defines != "" {
		return nil
	}
	p := item.Pattern
	entry := numplan.Entry{Subject: numplan.Subject{ID: p.Low, Block: p.Kind == numplan.Block}, Route: item.Route}
	if err := l.CheckEntry(entry); err != nil || p.Kind != numplan.Range {
		return err
	}
	entry.ID = p.High
	return l.CheckEntry(entry)
}

// checkRecords puts the records of a row to the source's CheckRule, if there is one.
func (l *loader) checkRecords(records []string) error {
	if l.CheckRule == nil {
		return nil
	}
	for _, rdata := range records {
		if err := l.CheckRule(ruleOf(rdata)); err != nil {
			return err
		}
	}
	return nil
}

// warnOfUnusedCells warns if a valid row, or a part of it, will have no effect.
func (l *loader) warnOfUnusedCells(row *numplan.Row, item numindex.Item) {
	p := item.Pattern
	at := item.At
	if p.HasImpossibleLength() {
		l.impossible.add(p, at)
	}
	if item.Defines == "" && !l.serves(p) {
		l.warnOnce(at, "%s is the first entry outside the served zones, where no query reaches it",
			row[numplan.NumberColumn])
	}
	if item.Defines == "" && row[numplan.RouteColumn] != "" && row.HasService() {
		l.warnOnce(at, "the route is ignored in a row with a number and a service")
	}
	if role := row[numplan.RoleColumn]; role != "" && p.Low.Space().Roles() == nil {
		l.warnOnce(at, "only goods, books and vehicles have roles, so %q is ignored", role)
	}
	hasNAPTRFields := row[numplan.FlagsColumn] != "" ||
		row[numplan.RegexpColumn] != "" ||
		row[numplan.ReplacementColumn] != ""
	if hasNAPTRFields && row[numplan.URIColumn] != "" {
		l.warnOnce(at, "flags, regexp and replacement are ignored in a row with a URI")
	}
}

// serves reports whether a query can reach any identifier of a pattern.
func (l *loader) serves(p numplan.Pattern) bool {
	if len(l.Served) == 0 {
		return true
	}
	return slices.ContainsFunc(l.Served, func(s Served) bool { return p.Overlaps(s.Space, s.Prefix) })
}
