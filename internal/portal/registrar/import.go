package registrar

import (
	"errors"
	"fmt"
	"io"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// An import is one change, for which all other changes of its zone wait. So it has limits.
const (
	MaxImportBytes   = 16 << 20
	MaxImportEntries = 100_000
)

// maxListed is how many faults, and how many entries, a plan lists for its preview.
const maxListed = 100

// Upload is a number table for one zone.
type Upload struct {
	Zone    string // The zone's ID.
	Name    string // The file's name, for messages.
	Region  string // That of phone numbers without a plus sign.
	Content []byte
}

// ImportPlan is what an upload would do to its zone.
type ImportPlan struct {
	// Faults has the first few of FaultCount faults. A plan with any cannot be carried out.
	Faults     []string
	FaultCount int
	Warnings   []string

	// New, Changed and Same count the table's entries, by what the zone has for them.
	New     int
	Changed int
	Same    int
	// Samples has the first few entries that are new or changed.
	Samples []Replacement
	// Tag changes with the upload, and with the records that it would replace.
	Tag string

	zone         *Zone
	replacements []Replacement
}

// Replacement is an entry whose records are to change.
type Replacement struct {
	Old    Number
	answer numplan.Answer
}

// Services describes the new records.
func (r Replacement) Services() []numplan.Service {
	var services []numplan.Service
	for record := range r.answer.Records() {
		services = append(services, r.Old.Service(record))
	}
	return services
}

// PrepareImport works out what an upload would do, and changes nothing. The faults of the table are
// part of the plan, and no error.
func (r *Registrar) PrepareImport(a Actor, u Upload) (*ImportPlan, error) {
	z, current, err := r.zoneForTable(a, u.Zone)
	if err != nil {
		return nil, err
	}
	p := planner{actor: a, current: current, plan: &ImportPlan{zone: z}}

	table, err := p.load(u)
	switch {
	case errors.Is(err, numfile.ErrBadRows):
		// The plan has their faults already.
	case err != nil:
		p.addFault(err)
	case countEntries(table) > MaxImportEntries:
		p.addFault(fmt.Errorf("%s has more than %d numbers; split it, or use waypost import", u.Name, MaxImportEntries))
	default:
		p.compare(table)
	}
	return p.plan, nil
}

// zoneForTable returns a zone and its current version, if the actor may import and export numbers there.
func (r *Registrar) zoneForTable(a Actor, id string) (*Zone, *zone.Snapshot, error) {
	if !a.IsStaff() {
		return nil, nil, ErrScope
	}
	z, err := r.zoneInScope(a, id)
	if err != nil {
		return nil, nil, err
	}
	v, err := z.Version()
	if err != nil {
		return nil, nil, err
	}
	return z, v.Snapshot, nil
}

// countEntries returns how many entries a table can make in a zone, where each number of a range is one.
func countEntries(table *numfile.Table) uint64 {
	return uint64(table.Counts.Numbers+table.Counts.Blocks) + table.NumbersInRanges()
}

// A planner fills in an ImportPlan.
type planner struct {
	actor   Actor
	current *zone.Snapshot
	plan    *ImportPlan
}

// load reads an upload, and adds the faults of its rows to the plan.
func (p planner) load(u Upload) (*numfile.Table, error) {
	return numfile.Load(numfile.Source{
		Files: []string{u.Name},
		// The content is never nil, which would make Load open a file with the name that the client chose.
		Content: append([]byte{}, u.Content...),
		Region:  u.Region,
		Report:  p.addFault,
		CheckIdentifier: func(id e164.Identifier) error {
			return p.checkSubject(numplan.Subject{ID: id})
		},
		CheckRecord: func(s numplan.Subject, rule ddds.Rule) error {
			return errors.Join(p.checkSubject(s), safeuri.CheckRule(rule))
		},
	})
}

// checkSubject returns an error unless the actor may import a subject, and the zone would answer for it.
func (p planner) checkSubject(s numplan.Subject) error {
	if !p.actor.reaches(s) {
		return fmt.Errorf("%s is outside the token's prefix", s)
	}
	z := p.plan.zone
	name, fits := z.nameOf(s)
	if !fits {
		return fmt.Errorf("%s is outside the zone %s", s, z.ID)
	}
	return z.checkCanServe(p.current, s, name)
}

func (p planner) addFault(err error) {
	p.plan.FaultCount++
	if p.plan.FaultCount <= maxListed {
		p.plan.Faults = append(p.plan.Faults, err.Error())
	}
}

// compare finds the entries of a table that differ from the zone.
func (p planner) compare(table *numfile.Table) {
	plan := p.plan
	plan.Warnings = table.Warnings

	var tag accounts.Hash
	for entry := range table.Entries() {
		// Loading has checked only the ends of a range, and not the numbers between them.
		if err := p.checkSubject(entry.Subject); err != nil {
			p.addFault(err)
			continue
		}
		name, _ := plan.zone.nameOf(entry.Subject)
		old := Number{Subject: entry.Subject, Zone: plan.zone, Records: p.current.Get(name, dns.TypeNAPTR)}
		switch {
		case entry.Answer.Equal(old.Records):
			plan.Same++
			continue
		case old.Records.Empty():
			plan.New++
		default:
			plan.Changed++
		}
		plan.replacements = append(plan.replacements, Replacement{Old: old, answer: entry.Answer})
		tag = accounts.HashOf(string(tag), string(name), old.Tag(), string(entry.Answer))
	}
	plan.Samples = plan.replacements[:min(len(plan.replacements), maxListed)]
	plan.Tag = string(tag)
}

// Import carries out a plan as one change, unless one of its entries has changed since it was prepared.
func (r *Registrar) Import(a Actor, plan *ImportPlan) (accounts.Outcome, error) {
	if !plan.isWithinRightsOf(a) {
		return accounts.Outcome{}, ErrScope
	}
	if plan.FaultCount > 0 {
		return accounts.Outcome{}, Errorf(Invalid, "%s", plan.Faults[0])
	}
	return r.writeZone(a, plan.zone, func(txn *zone.Txn) error {
		for _, replacement := range plan.replacements {
			if err := replacement.apply(txn); err != nil {
				return err
			}
		}
		return nil
	})
}

// isWithinRightsOf reports whether an actor may make all the plan's changes. That always holds for the
// actor who has prepared it.
func (plan *ImportPlan) isWithinRightsOf(a Actor) bool {
	for _, replacement := range plan.replacements {
		if !a.reaches(replacement.Old.Subject) {
			return false
		}
	}
	return a.IsStaff() && a.reachesZone(plan.zone.ID)
}

func (r Replacement) apply(txn *zone.Txn) error {
	name := r.Old.Records.Owner
	if rrsetTag(txn.Get(name, dns.TypeNAPTR)) != r.Old.Tag() {
		return Errorf(Changed, "someone else has changed %s meanwhile", r.Old.Subject)
	}
	txn.DeleteRRset(name, dns.TypeNAPTR)
	for record := range r.answer.Records() {
		record.Owner = name
		if err := txn.Add(record); err != nil {
			return err
		}
	}
	return nil
}

// Export returns a function that writes the actor's numbers in a zone as a table. So a caller learns of
// a refusal before it starts a download.
func (r *Registrar) Export(a Actor, zoneID string) (write func(io.Writer) error, err error) {
	z, current, err := r.zoneForTable(a, zoneID)
	if err != nil {
		return nil, err
	}
	return func(w io.Writer) error {
		return numfile.ExportSome(w, current, z.Trees, a.reaches, func(zone.Name) {})
	}, nil
}
