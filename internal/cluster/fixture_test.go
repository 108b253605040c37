package cluster

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// startEtcd gives a test an etcd of its own, and the default settings for it.
func startEtcd(t *testing.T) (*lab.Etcd, Config) {
	t.Helper()
	t.Parallel()
	members, _ := lab.StartEtcd(t, 1, "--heartbeat-interval=10", "--election-timeout=100", "--unsafe-no-fsync")
	return members[0], Config{
		Access:   Access{Endpoints: []string{members[0].Addr}},
		Prefix:   DefaultPrefix,
		LogBytes: DefaultLogBytes,
	}
}

// A primary is one Member with all that its process would have.
type primary struct {
	*Member
	t       *testing.T
	lines   *lab.Logger
	reports *recordedMetrics
}

// launch starts a primary whose zone file has only the apex. Signing may be nil.
func launch(t *testing.T, config Config, signing *signer.Policy) *primary {
	p := &primary{t: t, lines: new(lab.Logger), reports: new(recordedMetrics)}
	file := zonefile.File{Zone: zt.Zone(t, "")}
	z := authority.New(file.Zone, journal.NewMemory(file, journal.Options{}), authority.Observer{Log: p.lines})

	var membership Membership
	membership.Set(&Hub{Log: p.lines, Metrics: p.reports}, z, &config, signing, Label{})
	p.Member = membership.Member()
	t.Cleanup(func() {
		membership.Leave()
		lab.Check(t, z.Close())
		if t.Failed() {
			t.Logf("the log of a primary:\n%s", strings.Join(p.lines.Lines(), "\n"))
		}
	})
	return p
}

// join is launch, and waits until the primary is in step.
func join(t *testing.T, config Config, signing *signer.Policy) *primary {
	t.Helper()
	p := launch(t, config, signing)
	lab.Eventually(t, "a primary to join", p.Joined)
	return p
}

func adding(records []zone.Record) authority.Change {
	return authority.Change{Edit: func(txn *zone.Txn) error {
		for _, record := range records {
			if err := txn.Add(record); err != nil {
				return err
			}
		}
		return nil
	}}
}

// insist repeats a change while etcd is too slow for it, as it may be on a busy machine. So the change
// must be one that does nothing the second time. Any goroutine may call it.
func (p *primary) insist(c authority.Change) error {
	deadline := time.Now().Add(lab.Patience)
	for {
		err := p.zone.Apply(c)
		if !errors.Is(err, authority.ErrUnordered) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(retryPause)
	}
}

// add has the primary acknowledge some lines of a zone file, as one change.
func (p *primary) add(records string) {
	p.t.Helper()
	lab.Check(p.t, p.insist(adding(zt.Records(p.t, records))))
}

func textOf(z *zone.Snapshot) string { return zt.Text(zt.All(z)...) }

func (p *primary) text() string { return textOf(p.zone.Current().Snapshot) }

// stored returns what etcd has under the keys that start with a prefix.
func (p *primary) stored(prefix string) []*mvccpb.KeyValue {
	p.t.Helper()
	var pairs []*mvccpb.KeyValue
	lab.Eventually(p.t, "a reply from etcd", func() bool {
		reply, err := p.conn.run(p.ctx, bulkTimeout, clientv3.OpGet(prefix, clientv3.WithPrefix()))
		if err == nil {
			pairs = pairsOf(reply, 0)
		}
		return err == nil
	})
	return pairs
}

// expectZone waits until the primaries have come to a serial. They must then all have the apex and
// further lines of a zone file.
func expectZone(t *testing.T, serial uint32, records string, primaries ...*primary) {
	t.Helper()
	want := zt.Zone(t, records).Begin()
	lab.Check(t, want.Replace(want.SOA().WithSerial(serial)))
	for _, p := range primaries {
		lab.Eventually(t, "the last change", func() bool { return p.zone.Current().Serial() >= serial })
		lab.Equal(t, "the zone", p.text(), textOf(want.Snapshot()))
	}
}

// signersOf returns the tags of the keys that have signed the TXT records of a name.
func (p *primary) signersOf(name string) []uint16 {
	var tags []uint16
	for _, record := range zt.All(p.zone.Current().Snapshot) {
		signature, ok := record.RR(record.Owner.String()).(*dns.RRSIG)
		if ok && signature.Hdr.Name == name && signature.TypeCovered == dns.TypeTXT {
			tags = append(tags, signature.KeyTag)
		}
	}
	return tags
}

// recordedMetrics keeps those of a member's reports that do not depend on timing.
type recordedMetrics struct {
	snapshots atomic.Int64
}

func (m *recordedMetrics) Snapshotted(Label) { m.snapshots.Add(1) }

func (*recordedMetrics) Started(Label)                  {}
func (*recordedMetrics) Committed(Label, time.Duration) {}
func (*recordedMetrics) Conflicted(Label)               {}
func (*recordedMetrics) TrimFailed(Label)               {}
