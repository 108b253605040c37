package numindex

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// inForce takes the records of one pattern, and drops those that a later row has deleted or replaced.
func inForce(records []record) []record {
	var start source
	for _, r := range records {
		from := start
		switch r.action {
		case Delete:
			from = r.source
		case Replace:
			from = source{file: r.source.file}
		case Add:
		}
		if start.isBefore(from) {
			start = from
		}
	}
	return slices.DeleteFunc(records, func(r record) bool { return r.action == Delete || r.source.isBefore(start) })
}

// appendAnswer joins the sorted records of one pattern, and leaves out repeats. An RRset has one TTL,
// so the answer gets the lowest (RFC 2181, section 5.2).
func (b *Builder) appendAnswer(answer []byte, records []record) []byte {
	ttl := records[0].ttl
	for _, r := range records[1:] {
		ttl = min(ttl, r.ttl)
	}
	answer = numplan.AppendTTL(answer, ttl)
	if records[0].namesRoute {
		answer = append(answer, referenceMark...)
		return append(answer, b.rdataOf(records[0])...)
	}

	for i, r := range records {
		if i == 0 || !b.sameData(r, records[i-1]) {
			answer = numplan.AppendRecord(answer, b.rdataOf(r))
		}
	}
	return answer
}

func (b *Builder) sameData(first, second record) bool {
	return bytes.Equal(b.rdataOf(first), b.rdataOf(second))
}

// checkAgreement returns a fault, and the row that has it, if the sorted records of one pattern make no
// single answer.
func (b *Builder) checkAgreement(records []record) (source, error) {
	if len(records) == 1 {
		return source{}, nil
	}
	count := 0
	var routed record // The first record with a routing number.
	routingNumber := ""
	for i, r := range records {
		if i > 0 && b.sameData(r, records[i-1]) {
			continue
		}
		count++
		if count > numplan.MaxServices {
			return r.source, fmt.Errorf("the entry has more than %d services", numplan.MaxServices)
		}
		if i > 0 && (r.namesRoute || records[0].namesRoute) {
			return b.conflict(records[0], r)
		}
		if r.namesRoute || r.kind == routeKind {
			continue
		}
		switch own := numplan.RoutingNumber(string(b.rdataOf(r))); {
		case routingNumber == "":
			routed = r
			routingNumber = own
		case own != "" && own != routingNumber:
			return b.conflict(routed, r)
		}
	}
	return source{}, nil
}

// conflict blames the later of two rows that send one entry different ways.
func (b *Builder) conflict(earlier, later record) (source, error) {
	if later.source.isBefore(earlier.source) {
		earlier, later = later, earlier
	}
	other := b.position(earlier.source)
	return later.source, fmt.Errorf("the entry has %s here, and %s at %s:%d; it can have only one of them",
		b.describe(later), b.describe(earlier), other.File, other.Line)
}

// describe says where a record sends its calls.
func (b *Builder) describe(r record) string {
	if r.namesRoute {
		return fmt.Sprintf("the route %q", b.routes.names[binary.BigEndian.Uint32(b.rdataOf(r))])
	}
	if number := numplan.RoutingNumber(string(b.rdataOf(r))); number != "" {
		return fmt.Sprintf("the routing number %q", number)
	}
	return "a service of its own"
}
