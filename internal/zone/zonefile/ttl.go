package zonefile

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// An optionalTTL is a TTL that may not have been given. The zero value is none, so cmp.Or picks the first
// of several that is set.
type optionalTTL struct {
	seconds uint32
	isSet   bool
}

// someTTL returns a TTL that is set. One with its top bit set counts as 0.
func someTTL(seconds uint32) optionalTTL {
	return optionalTTL{seconds: zone.CleanTTL(seconds), isSet: true}
}

// ttlDefaults has what decides the TTL of a record that states none. All files of a zone share it.
//
// The last $TTL decides, wherever it stood. Without one, a record takes the TTL last stated in its own file
// or before that file's $INCLUDE (RFC 1035, section 5.1), and failing that the SOA's minimum. BIND has two
// other habits then, which are tracked only to warn where the result differs.
type ttlDefaults struct {
	directive  optionalTTL
	soaMinimum optionalTTL

	// bindDefault is set if the SOA had to take its own minimum. BIND then acts as if that were a $TTL.
	bindDefault optionalTTL
	// bindLast is the TTL of the last record, which BIND carries on even out of an included file.
	bindLast optionalTTL
}

// A run is the records of one owner that stand together in a file.
//
// An RRset has one TTL, and a file may give it several. As in BIND, the first of a run counts for the whole
// run, and the last run counts for the whole RRset.
type run struct {
	owner zone.Name
	sets  []runSet
	// nameServers has the targets of the run's NS records.
	nameServers []zone.Name
}

// A runSet is an RRset of a run, with the TTL of its first record.
type runSet struct {
	rrtype  uint16
	covered uint16
	ttl     uint32
}

func (r *run) restart(owner zone.Name) {
	r.owner = owner
	r.sets = r.sets[:0]
	r.nameServers = r.nameServers[:0]
}

// ttlOf returns the TTL that the run has for a record's RRset, if any.
func (r *run) ttlOf(record zone.Record) (uint32, bool) {
	if record.Owner != r.owner {
		return 0, false
	}
	covered := record.Covered()
	for _, set := range r.sets {
		if set.rrtype == record.Type && set.covered == covered {
			return set.ttl, true
		}
	}
	return 0, false
}

// add takes in a record, and returns the TTL that it gets.
func (r *run) add(record zone.Record) uint32 {
	if record.Type == dns.TypeNS {
		r.nameServers = append(r.nameServers, zone.Name(record.Data))
	}
	if ttl, ok := r.ttlOf(record); ok {
		return ttl
	}
	r.sets = append(r.sets, runSet{rrtype: record.Type, covered: record.Covered(), ttl: record.TTL})
	return record.TTL
}

// openRuns is the runs that further records can join. The records of a run's own name servers do not end
// it, but make a second run.
type openRuns struct {
	main run
	glue run
}

// add takes in a record, and returns the TTL that it gets.
func (o *openRuns) add(record zone.Record) uint32 {
	if record.Owner == o.glue.owner {
		return o.glue.add(record)
	}
	o.glue.restart("")
	if record.Owner == o.main.owner {
		return o.main.add(record)
	}
	if slices.ContainsFunc(o.main.nameServers, record.Owner.Equal) {
		o.glue.restart(record.Owner)
		return o.glue.add(record)
	}
	o.main.restart(record.Owner)
	return o.main.add(record)
}

// ttlOfGenerated returns the TTL that a record of a $GENERATE gets. It neither joins a run nor ends one,
// so the runs that are open count as later.
func (o *openRuns) ttlOfGenerated(record zone.Record) uint32 {
	if ttl, ok := o.main.ttlOf(record); ok {
		return ttl
	}
	if ttl, ok := o.glue.ttlOf(record); ok {
		return ttl
	}
	return record.TTL
}

// end closes both runs.
func (o *openRuns) end() {
	o.main.restart("")
	o.glue.restart("")
}
