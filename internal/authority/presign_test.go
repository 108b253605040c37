package authority_test

import (
	"errors"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer/signertest"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestAChangeGoesAheadWhileALargeOneIsSigned(t *testing.T) {
	live := signertest.New(t, blockWithNumbers(t, 5000), nil).Authority
	_, err := live.SetRules(authority.Change{}, &blocks.Rules{Blocks: true})
	lab.Check(t, err)
	before := live.Current().Serial()

	// The port is queued during the first run of the block's change, so it is ahead of the second.
	const ported = "0.0.0.0.0.0.0.0.2.0.6.0.2.4"
	port := replacing(t, ported, "meanwhile")
	portDone := make(chan error, 1)
	change := replacing(t, mobileBlock, "moved")
	edit := change.Edit
	runs := 0
	change.Edit = func(txn *zone.Txn) error {
		runs++
		if runs == 1 {
			go func() { portDone <- live.Apply(port) }()
			lab.Eventually(t, "the port to wait", func() bool { return live.Waiting() == 1 })
		}
		return edit(txn)
	}
	lab.Check(t, live.Apply(change))
	lab.Check(t, <-portDone)

	z := live.Current().Snapshot
	lab.Equal(t, "runs and new serials", []int{runs, int(z.Serial() - before)}, []int{2, 2})
	keys := z.Get(z.Origin(), dns.TypeDNSKEY).AppendRRs(nil, "test.")
	for node := range z.Subtree(zt.Name(t, "0.0.2.0.6.0.2.4.test."), z.Origin()) {
		if !node.Owner.IsWildcard() {
			continue
		}
		records := node.Get(dns.TypeNAPTR).AppendRRs(nil, node.Owner.String())
		lab.Equal(t, node.Owner.String(), plantest.Outcome(0, records), "moved")
		lab.Equal(t, "valid signatures at "+node.Owner.String(), countValid(node, records, keys), 1)
	}
}

func TestAZoneThatIsSignedElsewhereMayLackStandIns(t *testing.T) {
	text := plantest.Record("_block.0.0.1.3.4", "block") + "\n" + plantest.Record("*.0.0.1.3.4", "block") + "\n" +
		plantest.Record("*.0.0.0.1.3.4", "block") + "\n" + plantest.Record("1.0.0.0.1.3.4", "ported")
	signed := signertest.New(t, zt.Zone(t, text), nil).Authority.Current().Snapshot
	live := authority.New(signed, journal.NewMemory(zonefile.File{}, journal.Options{}), authority.Observer{})
	_, err := live.SetRules(authority.Change{}, &blocks.Rules{Blocks: true})
	lab.Check(t, errors.Join(err, live.Close()))
	lab.Equal(t, "size", live.Current().Size(), signed.Size())
}

func countValid(node zone.Node, records, keys []dns.RR) int {
	count := 0
	for set := range node.RRsets() {
		for _, rr := range set.AppendRRs(nil, node.Owner.String()) {
			for _, key := range keys {
				if signature, ok := rr.(*dns.RRSIG); ok && signature.Verify(key.(*dns.DNSKEY), records) == nil {
					count++
				}
			}
		}
	}
	return count
}
