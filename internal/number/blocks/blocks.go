package blocks

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Rules are the rules of one zone.
type Rules struct {
	// Blocks is set if wildcards are derived from blocks. Without it, records are only checked.
	Blocks bool
	// Roots has the roots of the spaces' trees. A block above one of them does not reach into it.
	Roots []Root
	// OnPrivate, unless it is nil, is told of each new record that is for private networks only.
	OnPrivate func(zone.Record)
	Observers []Observer
}

// Observer may warn of what is allowed in a zone, but will not work as it seems to. It must be safe for
// concurrent use.
type Observer interface {
	// ObserveZone is shown a whole zone when its rules come into force.
	ObserveZone(*zone.Snapshot)
	// ObserveEntry is told of each name that a change gives NAPTR records or a CNAME. It must not block.
	ObserveEntry(zone.Name)
}

// Root is where the tree of a space starts.
type Root struct {
	// Name is in lower case.
	Name zone.Name
	// HasLetters is set if labels go up to 35, as those of plates do, and not only to 9.
	HasLetters bool
}

// Merge returns the rules of a zone to which two sets apply, either of which may be nil. If both are
// set, the result has no OnPrivate.
func Merge(a, b *Rules) *Rules {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return &Rules{
		Blocks:    a.Blocks || b.Blocks,
		Roots:     slices.Concat(a.Roots, b.Roots),
		Observers: slices.Concat(a.Observers, b.Observers),
	}
}

// Fingerprint returns a number that changes with whatever the derived records depend on. It is 0 for
// rules that derive none, and for no others. A zone's database stores it.
func (rules *Rules) Fingerprint() uint32 {
	if rules == nil || !rules.Blocks {
		return 0
	}
	const neverZero = 1
	return crc32.ChecksumIEEE(fmt.Append(nil, rules.Roots, numplan.LengthsChecksum())) | neverZero
}

// Error is why a change is refused. It names the record that is at fault.
type Error struct {
	Owner zone.Name
	Err   error
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s NAPTR: %v", e.Owner, e.Err)
}

// Edit runs an edit that is to follow the rules. It does not see the stand-ins, and may write over them.
func (rules *Rules) Edit(txn *zone.Txn, edit func(*zone.Txn) error) error {
	txn.Overlook(numplan.IsStandIn)
	defer txn.Overlook(nil)
	return edit(txn)
}

// Finish checks the NAPTR records and the routes that a transaction has changed, and adds and deletes the
// records that follow from its changes. A refusal is an *Error.
func (rules *Rules) Finish(txn *zone.Txn) error {
	changes := slices.DeleteFunc(txn.Changes(), func(c zone.NameChange) bool { return c.Hashed })
	if err := rules.checkAndDerive(txn, changes); err != nil {
		return err
	}
	for _, observer := range rules.Observers {
		for _, change := range changes {
			if answer := numplan.AnswerAt(change.To); !answer.Empty() && answer != numplan.AnswerAt(change.From) {
				observer.ObserveEntry(change.Owner)
			}
		}
	}
	return nil
}

// Mend is like Finish, for a transaction that may have written derived records too. It checks nothing. It
// walks all of each block that has a changed name, so it can take much longer.
func (rules *Rules) Mend(txn *zone.Txn) error {
	if !rules.Blocks {
		return nil
	}
	var touched []zone.Name
	for _, change := range txn.Changes() {
		if !change.Hashed {
			touched = append(touched, change.Owner)
		}
	}
	edited := txn.Snapshot()
	d := deriver{roots: rules.Roots, txn: txn, before: edited, after: edited, fromScratch: true}
	return d.run(touched)
}

func (rules *Rules) checkAndDerive(txn *zone.Txn, changes []zone.NameChange) error {
	for _, change := range changes {
		for added := range change.To.Get(dns.TypeNAPTR).Except(change.From.Get(dns.TypeNAPTR)) {
			if err := rules.check(added); err != nil {
				return err
			}
		}
	}
	if rules.Blocks {
		if err := rules.derive(txn, changes); err != nil {
			return err
		}
	}
	// This comes last, so that no derived wildcard still names a route which its block has given up.
	return checkRoutes(txn, changes)
}

func (rules *Rules) derive(txn *zone.Txn, changes []zone.NameChange) error {
	touched := make([]zone.Name, len(changes))
	for i, change := range changes {
		touched[i] = change.Owner
	}
	d := deriver{roots: rules.Roots, txn: txn, before: txn.Base(), after: txn.Snapshot()}
	return d.run(touched)
}

// check returns an error for a NAPTR record that no client could use, and reports a private one.
func (rules *Rules) check(r zone.Record) error {
	rule := ddds.Rule(r.NAPTR())
	if err := rule.Check(); err != nil {
		return &Error{Owner: r.Owner, Err: err}
	}
	if rules.OnPrivate != nil && rule.Private() {
		rules.OnPrivate(r)
	}
	return nil
}

// maxListedFaults is how many bad records CheckZone lists.
const maxListedFaults = 20

// CheckZone checks the NAPTR records of a whole zone, and lists the first few that Finish would refuse.
// It also shows the zone to the observers.
func (rules *Rules) CheckZone(z *zone.Snapshot) []error {
	for _, observer := range rules.Observers {
		observer.ObserveZone(z)
	}
	var faults []error
	for set := range z.RRsets() {
		if set.Type != dns.TypeNAPTR {
			continue
		}
		for r := range set.Records() {
			if err := rules.check(r); err != nil && len(faults) < maxListedFaults {
				faults = append(faults, err)
			}
		}
	}
	return faults
}

// DeriveAll gives the wildcards under every block of a zone the right records, whatever they had. It
// also returns how many had other records.
//
// It works in transactions of a bounded size. Each that changes anything goes to finish, which returns the zone
// from which the next one starts.
func (rules *Rules) DeriveAll(z *zone.Snapshot, finish Finisher) (result *zone.Snapshot, replaced int, err error) {
	var blocks []zone.Name
	for node := range z.NodesLabelled(numplan.BlockLabel) {
		blocks = append(blocks, node.Owner)
	}
	d := deriver{roots: rules.Roots, txn: z.Begin(), before: z, after: z, fromScratch: true, finish: finish}
	if err := d.run(blocks); err != nil {
		return nil, 0, err
	}
	if err := d.startNextTxn(); err != nil {
		return nil, 0, err
	}
	return d.txn.Base(), d.replaced, nil
}

// Finisher ends a transaction of DeriveAll.
type Finisher func(*zone.Txn) (*zone.Snapshot, error)

// AsItIs is the Finisher that adds nothing.
func AsItIs(txn *zone.Txn) (*zone.Snapshot, error) { return txn.Snapshot(), nil }
