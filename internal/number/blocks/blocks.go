// Package blocks has the rules of a live zone that holds numbers: NAPTR records
// must be usable, and blocks bring the wildcards that make them work. It does no I/O.
package blocks

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Rules are those of one zone.
type Rules struct {
	Blocks bool
	// Roots is the suffixes of spaces. A block above one does not reach into it.
	Roots []Root
	// OnPrivate, unless it is nil, is told of a new record that is for private networks only.
	OnPrivate func(zone.Record)
}

// Source is a plugin that has rules for the live zone of its server block.
type Source interface {
	// NumberRules returns nil for a zone that holds no numbers.
	NumberRules(origin zone.Name) *Rules
}

// Live is a plugin that serves a live zone, and asks a Source for its rules.
type Live interface{ LiveZone() zone.Name }

// Root is where the tree of a space starts.
type Root struct {
	Name zone.Name // in lower case
	// Letters is set if labels go up to 35, as those of plates do, and not only to 9.
	Letters bool
}

// Merge returns the rules of a zone that has both sets, either of which may be nil.
func Merge(a, b *Rules) *Rules {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return &Rules{Blocks: a.Blocks || b.Blocks, Roots: slices.Concat(a.Roots, b.Roots)}
}

// Fingerprint changes with whatever the derived records depend on. It is 0 for
// rules that derive none.
func (rules *Rules) Fingerprint() uint32 {
	if rules == nil || !rules.Blocks {
		return 0
	}
	return crc32.ChecksumIEEE(fmt.Append(nil, rules.Roots)) | 1
}

// Error is why a change is refused. It names the record.
type Error struct {
	Owner zone.Name
	Err   error
}

func (e *Error) Error() string { return fmt.Sprintf("%s NAPTR: %v", e.Owner, e.Err) }

// Finish checks what a transaction has added, and derives what follows from it. A
// refusal is an *Error.
func (rules *Rules) Finish(txn *zone.Txn) error {
	changes := slices.DeleteFunc(txn.Changes(), func(c zone.NameChange) bool { return c.Hashed })
	for _, c := range changes {
		for r := range c.To.Get(dns.TypeNAPTR).Except(c.From.Get(dns.TypeNAPTR)) {
			if err := rules.check(r); err != nil {
				return err
			}
		}
	}
	if !rules.Blocks {
		return nil
	}
	touched := make([]zone.Name, len(changes))
	for i, c := range changes {
		touched[i] = c.Owner
	}
	return (&deriver{Rules: rules, txn: txn, before: txn.Base(), after: txn.Snapshot()}).run(touched)
}

func (rules *Rules) check(r zone.Record) error {
	rule := ddds.Rule(r.NAPTR())
	if err := rule.Check(); err != nil {
		return &Error{r.Owner, err}
	}
	if rules.OnPrivate != nil && rule.Private() {
		rules.OnPrivate(r)
	}
	return nil
}

// maxReviewed is how many bad records Review lists.
const maxReviewed = 20

// Review checks a whole zone as Finish would, and lists what that would refuse.
func (rules *Rules) Review(z *zone.Snapshot) (faults []error) {
	for set := range z.RRsets() {
		if set.Type != dns.TypeNAPTR {
			continue
		}
		for r := range set.Records() {
			if err := rules.check(r); err != nil && len(faults) < maxReviewed {
				faults = append(faults, err)
			}
		}
	}
	return faults
}

// DeriveAll brings the wildcards under every block in line, whatever they were. It
// returns how many wildcards had other records.
func (rules *Rules) DeriveAll(txn *zone.Txn) (replaced int, err error) {
	var blocks []zone.Name
	for n := range txn.Base().Nodes() {
		if strings.HasPrefix(string(n.Owner), string(blockLabel)) {
			blocks = append(blocks, n.Owner)
		}
	}
	d := &deriver{Rules: rules, txn: txn, before: txn.Base(), after: txn.Base(), anew: true}
	err = d.run(blocks)
	return d.replaced, err
}
