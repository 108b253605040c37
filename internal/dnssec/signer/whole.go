package signer

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// jobsPerBatch is how many names are signed side by side.
	jobsPerBatch = 2048
	// batchesAhead is how many batches may be signed before the loader has come to them.
	batchesAhead = 2
)

// A job is the RRsets of one name of the signed zone. Signing it adds their signatures.
type job struct {
	sets []zone.RRset
	// toSign is how many RRsets at the start of sets get signatures.
	toSign int
}

// A batch is a run of jobs that is being signed in the background.
type batch struct {
	jobs []job
	done chan error // This gets the outcome when all jobs are finished.
}

// Strip returns a zone without its keys, signatures and chain.
func Strip(z *zone.Snapshot) (*zone.Snapshot, error) {
	loader := zone.NewLoader(z.Origin())
	for set := range z.RRsets() {
		if zone.SignerOwns(set.Owner, set.Type, z.Origin()) {
			continue
		}
		if err := loader.Append(set); err != nil {
			return nil, err
		}
	}
	return loader.Snapshot()
}

// SignZone signs the data of a zone anew, on all cores, and drops any signatures and chain that it had.
// Keys are to be its DNSKEY, CDS and CDNSKEY records. Now and then, progress is told the share of the
// work that is done.
func (s *Signer) SignZone(
	ctx context.Context, z *zone.Snapshot, keys []zone.Record, chain Chain, progress func(float64),
) (*zone.Snapshot, error) {
	z, err := prepareForSigning(z, keys, chain)
	if err != nil {
		return nil, err
	}
	var links []nsec3Link
	if chain == NSEC3 {
		links = nsec3Links(z)
	}

	// One goroutine lists the work and this one builds the result, while all cores sign.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan batch, batchesAhead)
	go s.startBatches(ctx, planJobs(z, links), batches)

	loader := zone.NewLoader(s.origin)
	total := z.Size().Records + len(links)
	loaded := 0
	for b := range batches {
		if err := <-b.done; err != nil {
			return nil, err
		}
		n, err := loadJobs(loader, b.jobs)
		if err != nil {
			return nil, err
		}
		loaded += n
		progress(float64(loaded) / float64(total))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return loader.Snapshot()
}

// prepareForSigning returns a zone's data with the new keys at the apex, and with an NSEC3PARAM record
// if the chain needs one.
func prepareForSigning(z *zone.Snapshot, keys []zone.Record, chain Chain) (*zone.Snapshot, error) {
	if hasSignerRecords(z) {
		stripped, err := Strip(z)
		if err != nil {
			return nil, err
		}
		z = stripped
	}

	apexRecords := keys
	if chain == NSEC3 {
		if len(z.Origin()) > zone.MaxHashedOrigin {
			const format = "the zone's name is longer than %d bytes, which leaves no room for NSEC3"
			return nil, fmt.Errorf(format, zone.MaxHashedOrigin)
		}
		apexRecords = append(slices.Clip(keys), zone.Record{
			Owner: z.Origin(),
			Type:  dns.TypeNSEC3PARAM,
			TTL:   chainTTL(z.SOA()),
			Data:  string(zone.PlainNSEC3Params),
		})
	}

	txn := z.Begin()
	for _, r := range apexRecords {
		if err := txn.Add(r); err != nil {
			return nil, err
		}
	}
	return txn.Snapshot(), nil
}

// hasSignerRecords reports whether Strip would remove anything. Looking is cheaper than copying.
func hasSignerRecords(z *zone.Snapshot) bool {
	for set := range z.RRsets() {
		if zone.SignerOwns(set.Owner, set.Type, z.Origin()) {
			return true
		}
	}
	return false
}

// startBatches sends the jobs to out in batches, and starts to sign each batch once it has been sent.
// It closes out when it is done, or when ctx ends.
func (s *Signer) startBatches(ctx context.Context, all iter.Seq[job], out chan<- batch) {
	defer close(out)
	for jobs := range inBatches(all) {
		b := batch{jobs: jobs, done: make(chan error, 1)}
		select {
		case out <- b:
			go s.signBatch(b)
		case <-ctx.Done():
			return
		}
	}
}

// inBatches groups jobs into slices, which the caller may keep. The last slice may be empty.
func inBatches(all iter.Seq[job]) iter.Seq[[]job] {
	return func(yield func([]job) bool) {
		var jobs []job
		for j := range all {
			jobs = append(jobs, j)
			if len(jobs) == jobsPerBatch {
				if !yield(jobs) {
					return
				}
				jobs = make([]job, 0, jobsPerBatch)
			}
		}
		yield(jobs)
	}
}

func (s *Signer) signBatch(b batch) {
	b.done <- inParallel(len(b.jobs), func(i int) error { return s.signJob(&b.jobs[i]) })
}

// signJob adds the signatures to a job, and puts its RRsets in the order that a zone.Loader needs.
func (s *Signer) signJob(j *job) error {
	now := s.now()
	for i := range j.toSign {
		signatures, err := s.signRRset(j.sets[i], now)
		if err != nil {
			return err
		}
		j.sets = append(j.sets, signatures)
	}
	zone.SortRRsets(j.sets)
	return nil
}

// loadJobs gives signed jobs to a loader. It returns how many records count as progress, which are all
// but the signatures and NSEC records, whose number is not known in advance.
func loadJobs(loader *zone.Loader, jobs []job) (records int, err error) {
	for _, j := range jobs {
		for _, set := range j.sets {
			if err := loader.Append(set); err != nil {
				return 0, err
			}
			if set.Type != dns.TypeRRSIG && set.Type != dns.TypeNSEC {
				records += set.Len()
			}
		}
	}
	return records, nil
}

// An nsec3Link is a name in an NSEC3 chain.
type nsec3Link struct {
	hash   zone.Hash
	bitmap string
}

// nsec3Links lists the NSEC3 chain that a zone needs, in the order of the hashes.
func nsec3Links(z *zone.Snapshot) []nsec3Link {
	origin := z.Origin()
	previous := origin
	var links []nsec3Link
	for n, hidden := range z.Nodes() {
		if hidden {
			continue
		}
		links = append(links, nsec3Link{hash: zone.PlainNSEC3Params.Hash(n.Owner), bitmap: nsec3Bitmap(n, origin)})

		// Names come in canonical order. So an ancestor that the previous name does not share has not
		// come yet, which means that it is an empty non-terminal.
		for name := n.Owner; name != origin && !previous.Within(name.Parent()); name = name.Parent() {
			links = append(links, nsec3Link{hash: zone.PlainNSEC3Params.Hash(name.Parent())})
		}
		previous = n.Owner
	}
	slices.SortFunc(links, func(a, b nsec3Link) int { return bytes.Compare(a.hash[:], b.hash[:]) })
	return links
}

// planJobs yields the work for a zone in the order that a zone.Loader needs, which has the NSEC3
// records right after the apex. If there are no links, the chain is NSEC.
func planJobs(z *zone.Snapshot, links []nsec3Link) iter.Seq[job] {
	p := planner{zone: z, links: links, chainTTL: chainTTL(z.SOA())}
	return func(yield func(job) bool) {
		for n, hidden := range z.Nodes() {
			if !yield(p.nameJob(n, hidden)) {
				return
			}
			if n.Owner != z.Origin() {
				continue
			}
			for i := range links {
				if !yield(p.nsec3Job(i)) {
					return
				}
			}
		}
	}
}

// A planner makes the jobs of one zone.
type planner struct {
	zone     *zone.Snapshot
	links    []nsec3Link // This is nil for an NSEC chain.
	chainTTL uint32
}

// nameJob returns the job for a name of the zone, with an NSEC record if it needs one.
func (p planner) nameJob(n zone.Node, hidden bool) job {
	origin := p.zone.Origin()
	delegation := isDelegation(n, origin)
	var signed, unsigned []zone.RRset
	for set := range n.RRsets() {
		if !hidden && isSigned(set.Type, delegation) {
			signed = append(signed, set)
		} else {
			unsigned = append(unsigned, set)
		}
	}

	if !hidden && p.links == nil {
		nsec := zone.RRset{Owner: n.Owner, Type: dns.TypeNSEC, TTL: p.chainTTL}
		signed = append(signed, nsec.With(nsecData(n, p.zone.NextInChain(n.Owner), origin)))
	}
	return job{sets: append(signed, unsigned...), toSign: len(signed)}
}

// nsec3Job returns the job for link i of the NSEC3 chain. The last link points to the first.
func (p planner) nsec3Job(i int) job {
	link := p.links[i]
	next := p.links[(i+1)%len(p.links)]
	nsec3 := zone.RRset{Owner: link.hash.Owner(p.zone.Origin()), Type: dns.TypeNSEC3, TTL: p.chainTTL}
	return job{sets: []zone.RRset{nsec3.With(nsec3Data(next.hash, link.bitmap))}, toSign: 1}
}
