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
	_, _ = fmt.Fprintln(out, Line(z.SOA())) // If this fails, so does every later write, and Flush.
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

// Line returns a record as a line of a zone file that reads back the same. Data that has no such
// text in its own type gets the generic form of RFC 3597.
func Line(r zone.Record) string {
	line := r.String()
	if line[0] == '$' {
		line = `\` + line // Otherwise the line would be taken for a directive.
	}
	if alwaysReadsBack(r.Type) || readsBack(line, r) {
		return line
	}
	return genericLine(r)
}

// alwaysReadsBack reports whether a type is one of the common ones whose text needs no checking.
func alwaysReadsBack(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeA, dns.TypeNS, dns.TypeCNAME, dns.TypePTR, dns.TypeMX, dns.TypeSRV:
		return true
	}
	return false
}

// readsBack reports whether parsing a line gives exactly the record r. It does not accept the generic
// form as miekg/dns writes it, which has CLASS1 in the place of IN.
func readsBack(line string, r zone.Record) bool {
	rr, err := dns.NewRR(line)
	if err != nil || rr == nil || strings.Contains(line, " CLASS1 ") {
		return false
	}
	parsed, err := zone.FromRR(rr)
	return err == nil && parsed == r
}

// genericLine writes a record in the form of RFC 3597, with its data in hexadecimal.
func genericLine(r zone.Record) string {
	owner := strings.ReplaceAll(r.Owner.String(), "$", `\$`)
	line := fmt.Sprintf(`%s %d IN TYPE%d \# %d %x`, owner, r.TTL, r.Type, len(r.Data), r.Data)
	return strings.TrimSpace(line)
}
