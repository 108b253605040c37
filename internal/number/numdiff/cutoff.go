package numdiff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// checkNotCutOff returns an error if a file stops without a line end, in a row that would give an entry or
// a route a part of what it has now.
func (d *Diff) checkNotCutOff() error {
	for _, row := range d.table.OpenRows() {
		var c Change
		if i := slices.IndexFunc(d.routes, func(c Change) bool { return c.Route == row.Defines }); i >= 0 {
			c = d.routes[i]
		} else if row.Defines == "" {
			c = d.firstChangeOf(row.Pattern)
		}
		for added := range c.New.Except(c.Old) {
			for removed := range c.Old.Except(c.New) {
				if was := destination(removed); isPartOf(destination(added), was) {
					return numfile.CutOffError(row.At,
						fmt.Sprintf("its last row gives only a part of %q, which the zone has", was))
				}
			}
		}
	}
	return nil
}

// firstChangeOf returns what happens to a number, a block or the start of a range, if anything does.
func (d *Diff) firstChangeOf(p numplan.Pattern) Change {
	entry, found := d.table.Entry(numplan.Subject{ID: p.Low, Block: p.Kind == numplan.Block})
	if !found {
		return Change{}
	}
	name, _ := d.target.Trees.Name(entry.ID, entry.Block)
	if !d.target.Covers(entry.Subject) || name == "" || !name.Within(d.target.Origin) {
		return Change{}
	}
	c, _ := d.changeOf(entry, name) // Comparing has done the same without an error.
	return c
}

// destination returns the text of a record that says where its calls go.
func destination(r zone.Record) string {
	if r.Type == dns.TypeCNAME {
		return zone.Name(r.Data).String()
	}
	return r.NAPTR().Regexp
}

// isPartOf reports whether a text is another with one run of characters taken out.
func isPartOf(part, whole string) bool {
	same := 0
	for same < len(part) && same < len(whole) && part[same] == whole[same] {
		same++
	}
	// What follows a cut comes from a template or from the record's form, and so starts no word of its own.
	rest := part[same:]
	return len(part) < len(whole) && strings.HasSuffix(whole, rest) && strings.IndexAny(rest, "!.;@") == 0
}
