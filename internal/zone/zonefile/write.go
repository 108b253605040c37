package zonefile

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Write prints a zone as a master file, with the SOA first and full names.
func Write(w io.Writer, z *zone.Snapshot) error {
	out := bufio.NewWriter(w)
	_, _ = fmt.Fprintln(out, Line(z.SOA())) // Flush reports an error of any write
	for set := range z.RRsets() {
		if set.Type == dns.TypeSOA {
			continue
		}
		for r := range set.Records() {
			if _, err := fmt.Fprintln(out, Line(r)); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

// Line writes a record so that it reads back the same. Data that has no such
// text in its own type gets the generic form of RFC 3597.
func Line(r zone.Record) string {
	line := r.String()
	if line[0] == '$' { // or it would be a directive
		line = `\` + line
	}
	switch r.Type {
	case dns.TypeA, dns.TypeNS, dns.TypeCNAME, dns.TypePTR, dns.TypeMX, dns.TypeSRV:
		return line
	}
	if rr, err := dns.NewRR(line); err == nil && rr != nil && !strings.Contains(line, " CLASS1 ") {
		if again, err := zone.FromRR(rr); err == nil && again == r {
			return line
		}
	}
	owner := strings.ReplaceAll(r.Owner.String(), "$", `\$`)
	return strings.TrimSpace(fmt.Sprintf(`%s %d IN TYPE%d \# %d %x`, owner, r.TTL, r.Type, len(r.Data), r.Data))
}
