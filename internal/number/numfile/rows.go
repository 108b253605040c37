package numfile

import (
	"errors"
	"slices"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// addRow checks a row and gives its records to the builder. If it returns a fault, it has added none.
func (l *loader) addRow(row *numplan.Row, at numplan.Position) error {
	if row[numplan.NumberColumn] == "" {
		return errors.New("the number is missing")
	}
	pattern, err := numplan.ParsePattern(row[numplan.NumberColumn], l.Space, l.Region)
	if err != nil {
		return err
	}
	if err := l.checkPattern(pattern); err != nil {
		return err
	}
	records, err := row.Records(pattern)
	if err != nil {
		return err
	}
	ttl, err := row.TTL()
	if err != nil {
		return err
	}
	if err := l.checkRecords(pattern, records); err != nil {
		return err
	}

	l.warnOfUnusedCells(row, pattern, at)
	for _, rdata := range records {
		if rule := ruleOf(rdata); rule.Private() {
			l.warnOnce(at, "%s is for private networks only; do not serve it in the public DNS", rule.Service)
		}
		l.builder.Add(pattern, ttl, rdata, at)
	}
	return nil
}

func ruleOf(rdata string) ddds.Rule {
	return ddds.Rule(zone.Record{Data: rdata}.NAPTR())
}

// checkPattern puts the ends of a pattern to the source's CheckIdentifier, if there is one.
func (l *loader) checkPattern(p numplan.Pattern) error {
	if l.CheckIdentifier == nil {
		return nil
	}
	if err := l.CheckIdentifier(p.Low); err != nil {
		return err
	}
	if p.Kind == numplan.Range {
		return l.CheckIdentifier(p.High)
	}
	return nil
}

// checkRecords puts the records of a row to the source's CheckRecord, if there is one.
func (l *loader) checkRecords(p numplan.Pattern, records []string) error {
	if l.CheckRecord == nil {
		return nil
	}
	subject := numplan.Subject{ID: p.Low, Block: p.Kind == numplan.Block}
	for _, rdata := range records {
		if err := l.CheckRecord(subject, ruleOf(rdata)); err != nil {
			return err
		}
	}
	return nil
}

// warnOfUnusedCells warns if a valid row, or a part of it, will have no effect.
func (l *loader) warnOfUnusedCells(row *numplan.Row, p numplan.Pattern, at numplan.Position) {
	if !l.serves(p) {
		l.warnOnce(at, "%s is the first entry outside the served zones, where no query reaches it",
			row[numplan.NumberColumn])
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
