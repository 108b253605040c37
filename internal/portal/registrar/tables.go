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

// The limits of one import. It is one change, for which all others of the zone wait.
const (
	MaxImportBytes   = 16 << 20
	MaxImportEntries = 100_000
	// maxListed is how many faults, and how many entries, a preview shows.
	maxListed = 100
)

// Upload is a number table for one zone.
type Upload struct {
	Zone, Name, Region string
	Content            []byte
}

// Import is what an upload would do to its zone.
type Import struct {
	Faults     []string // the first few; with any, nothing else is set
	FaultCount int
	Warnings   []string

	New, Changed, Same int
	Samples            []Replacement // the first few that differ
	// Tag changes with the upload, and with the records that it would replace.
	Tag string

	zone    *Zone
	pending []Replacement
}

// Replacement is an entry whose records are to change.
type Replacement struct {
	Old    Number
	answer numplan.Answer
}

// Services lists the new records.
func (r Replacement) Services() (all []numplan.Service) {
	for record := range r.answer.Records() {
		all = append(all, r.Old.Service(record))
	}
	return all
}

// PrepareImport changes nothing.
func (r *Registrar) PrepareImport(a Actor, u Upload) (*Import, error) {
	z, err := r.reach(a, u.Zone)
	if err != nil {
		return nil, err
	}
	v, err := z.Version()
	if err != nil {
		return nil, err
	}
	check := func(s numplan.Subject) error {
		name, fits := z.place(s)
		if !a.reaches(s) {
			return fmt.Errorf("%s is outside the token's prefix", s)
		} else if !fits {
			return fmt.Errorf("%s is outside the zone %s", s, z.ID)
		}
		return z.accepts(v.Snapshot, s, name)
	}
	plan := &Import{zone: z}
	table, err := numfile.Load(numfile.Source{
		Files: []string{u.Name}, Content: append([]byte{}, u.Content...), Region: u.Region, Report: plan.fault,
		Check: func(id e164.Identifier) error { return check(numplan.Subject{ID: id}) },
		CheckRow: func(s numplan.Subject, rule ddds.Rule) error {
			return errors.Join(check(s), safeuri.CheckRule(rule))
		},
	})
	switch {
	case errors.Is(err, numfile.ErrBadRows):
	case err != nil:
		plan.fault(err)
	case uint64(table.Counts.Numbers+table.Counts.Blocks)+table.NumbersInRanges() > MaxImportEntries:
		plan.fault(fmt.Errorf("%s has more than %d numbers; split it, or use waypost import", u.Name, MaxImportEntries))
	default:
		plan.compare(table, v.Snapshot, check)
	}
	return plan, nil
}

func (plan *Import) fault(err error) {
	plan.FaultCount++
	if plan.FaultCount <= maxListed {
		plan.Faults = append(plan.Faults, err.Error())
	}
}

func (plan *Import) compare(table *numfile.Table, now *zone.Snapshot, check func(numplan.Subject) error) {
	var tag accounts.Hash
	plan.Warnings = table.Warnings
	for e := range table.Entries() {
		if err := check(e.Subject); err != nil { // inside a range
			plan.fault(err)
			continue
		}
		name, _ := plan.zone.place(e.Subject)
		old := now.Get(name, dns.TypeNAPTR)
		switch {
		case e.Answer.Equal(old):
			plan.Same++
			continue
		case old.Empty():
			plan.New++
		default:
			plan.Changed++
		}
		plan.pending = append(plan.pending, Replacement{Number{e.Subject, plan.zone, old}, e.Answer})
		tag = accounts.HashOf(string(tag), string(name), tagOf(old), string(e.Answer))
	}
	plan.Samples, plan.Tag = plan.pending[:min(len(plan.pending), maxListed)], string(tag)
}

// Import carries a plan out, unless one of its entries has changed since.
func (r *Registrar) Import(a Actor, plan *Import) (accounts.Outcome, error) {
	if plan.FaultCount > 0 {
		return accounts.Outcome{}, Errorf(Invalid, "%s", plan.Faults[0])
	}
	return r.write(a, plan.zone, func(txn *zone.Txn) error {
		for _, entry := range plan.pending {
			name := entry.Old.Records.Owner
			if tagOf(txn.Get(name, dns.TypeNAPTR)) != entry.Old.Tag() {
				return Errorf(Changed, "someone else has changed %s meanwhile", entry.Old.Subject)
			}
			txn.DeleteRRset(name, dns.TypeNAPTR)
			for record := range entry.answer.Records() {
				record.Owner = name
				if err := txn.Add(record); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Export returns a function that writes the actor's numbers in a zone as a table.
func (r *Registrar) Export(a Actor, id string) (write func(io.Writer) error, err error) {
	z, err := r.reach(a, id)
	if err != nil {
		return nil, err
	}
	v, err := z.Version()
	return func(w io.Writer) error {
		return numfile.ExportSome(w, v.Snapshot, z.Trees, a.reaches, func(zone.Name) {})
	}, err
}
