package zonefile

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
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

// Line returns a record as a line of a zone file that reads back the same, here and in BIND. Data that has
// no such text in its own type gets the generic form of RFC 3597, and a number for its type, which any
// server can read.
func Line(r zone.Record) string {
	typeName := rdata.TypeName(r.Type)
	data := r.DataText()
	if !readsBack(data, r) {
		typeName = fmt.Sprint("TYPE", r.Type)
		data = r.GenericDataText()
	}
	return strings.TrimSuffix(fmt.Sprintf("%s %d IN %s %s", escapeDollar(r.Owner.String()), r.TTL, typeName, data), " ")
}

// escapeDollar keeps an owner from being taken for a directive.
func escapeDollar(owner string) string {
	if strings.HasPrefix(owner, "$") {
		return `\` + owner
	}
	return owner
}

// readsBack reports whether a text is in the form of the record's own type, and gives the record's very bytes
// with no objection.
func readsBack(data string, r zone.Record) bool {
	if alwaysReadsBack(r.Type) {
		return true
	}
	if strings.HasPrefix(data, `\#`) {
		return false
	}
	parsed, err := ParseData(r.Type, data, zone.Root)
	return err == nil && parsed.Objection == nil && parsed.Data == r.Data
}

// alwaysReadsBack reports whether a type is one of the common ones whose text needs no checking.
func alwaysReadsBack(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeA, dns.TypeNS, dns.TypeCNAME, dns.TypePTR, dns.TypeMX, dns.TypeSRV:
		return true
	}
	return false
}
