package livezone

import (
	"cmp"
	"maps"
	"path/filepath"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const loadedFromFile = "INFO: Loaded test. from zone: serial 1, 2 records"

func TestOpenCreatesNothing(t *testing.T) {
	f := newFixture(t)
	before := f.files()
	cfg := f.stanza("db")
	cfg.Signing = new(signer.DefaultPolicy)
	cfg.Signing.Dir = filepath.Join(f.dir, "keys")

	g, z := f.open(cfg)
	lab.Equal(t, "an update before the start", f.add(z, "a"), authority.ErrClosed)
	lab.Equal(t, "the generation is ready", g.Ready(), false)
	lab.Equal(t, "the metrics", f.gauges(), map[string]int{})
	g.Close()

	lab.Equal(t, "the files", f.files(), before)
	f.expectLog()
}

func TestOpenLeavesADatabaseAsItIs(t *testing.T) {
	f := newFixture(t)
	first, z := f.start(f.stanza("db"))
	lab.Check(t, f.add(z, "a"))
	first.Close()
	before := f.files()

	second, _ := f.open(f.stanza("db"))
	second.Close()
	lab.Equal(t, "the files are the same", maps.Equal(f.files(), before), true)
}

func TestTwoGenerationsShareOneZone(t *testing.T) {
	f := newFixture(t)
	old, z := f.start(f.stanza("db"))
	lab.Check(t, f.add(z, "before"))

	respelled := f.stanza("db")
	respelled.Database = f.dir + "/./db"
	next, same := f.start(respelled)
	lab.Equal(t, "the zones are one", same == z, true)
	lab.Check(t, f.add(z, "during"))

	old.Close()
	lab.Check(t, f.add(z, "after"))
	f.expectZone(z, 4, "before TXT x\nduring TXT x\nafter TXT x")
	lab.Equal(t, "the new generation is ready", next.Ready(), true)
	lab.Equal(t, "the metrics", f.gauges(), map[string]int{"serial": 4, "changes": 3})
	f.expectLog(loadedFromFile)
}

func TestAFailedReloadBringsTheOldSettingsBack(t *testing.T) {
	f := newFixture(t)
	old := f.stanza("db")
	_, z := f.start(old)

	changed := f.stanza("db")
	changed.Writing.Serial = authority.UnixTime
	changed.Reload = time.Hour
	failing, _ := f.start(changed)
	lab.Equal(t, "the settings during the reload", z.active.Shared, changed.Shared)

	failing.Close()
	lab.Equal(t, "the settings after it", z.active.Shared, old.Shared)
	lab.Check(t, f.add(z, "a"))
	f.expectZone(z, 2, "a TXT x")
	lab.Equal(t, "the metrics", f.gauges(), map[string]int{"serial": 2, "changes": 1})
}

func TestADisplacedZoneTakesUpdatesAgainIfTheReloadFails(t *testing.T) {
	f := newFixture(t)
	_, old := f.start(f.stanza("old.db"))
	failing, _ := f.start(f.stanza("new.db"))
	lab.Equal(t, "an update of the displaced zone", f.add(old, "refused"), authority.ErrClosed)

	failing.Close()
	lab.Equal(t, "the metrics, which the two have shared", f.gauges(), map[string]int{"serial": 1})
	lab.Check(t, f.add(old, "a"))
	f.expectZone(old, 2, "a TXT x")
}

func TestAReloadThatWouldLoseUpdatesIsRefused(t *testing.T) {
	for _, database := range []string{"old.db", ""} {
		place := cmp.Or(database, "memory")
		t.Run(place, func(t *testing.T) {
			f := newFixture(t)
			_, old := f.start(f.stanza(database))
			lab.Check(t, f.add(old, "a"))

			next, _ := f.open(f.stanza("new.db"))
			f.expectError(startLast(next), "test. has updates in "+place+" that its new stanza would lose; "+
				"to move or reset a zone, stop the server first")
			lab.Check(t, f.add(old, "b"))

			next.Close()
			f.expectZone(old, 3, "a TXT x\nb TXT x")
			_, created := f.files()["new.db"]
			lab.Equal(t, "the new database exists", created, false)
		})
	}
}

func TestStanzasThatDisagreeAreRefused(t *testing.T) {
	const disagreement = "the stanzas that share db must agree on history, serial, batch, primary, " +
		"sign, etcd, max_delete, reload and its file"
	for _, c := range []struct {
		name   string
		change func(*Config)
		want   string
	}{
		{"history", func(cfg *Config) { cfg.History.Bytes = 1 }, disagreement},
		{"serial", func(cfg *Config) { cfg.Writing.Serial = authority.Date }, disagreement},
		{"sign", func(cfg *Config) { cfg.Signing = new(signer.DefaultPolicy) }, disagreement},
		{"reload", func(cfg *Config) { cfg.Reload = 0 }, disagreement},
		{"watched file", func(cfg *Config) { cfg.File += ".other" }, disagreement},
		{
			"origin",
			func(cfg *Config) {
				cfg.Name = "other."
				cfg.Origin = zt.Name(t, "other.")
			},
			"db: " + journal.ErrOtherZone.Error() + ": test., not other.",
		},
		{
			"file and database",
			func(cfg *Config) { cfg.File = cfg.Database },
			"db cannot be both the zone file and the database",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFixture(t)
			cfg := f.stanza("db")
			cfg.Reload = time.Hour
			g, z := f.open(cfg)
			same, err := openIn(g, cfg)
			lab.Check(t, err)
			lab.Equal(t, "stanzas that agree have one zone", same == z, true)

			c.change(&cfg)
			_, err = openIn(g, cfg)
			f.expectError(err, c.want)

			g.Close()
			lab.Equal(t, "the zones that are left open", len(f.manager.names), 0)
		})
	}
}

func TestViewsThatWouldBecomeOneInEtcdAreRefused(t *testing.T) {
	f := newFixture(t)
	// Nothing connects to etcd before the start.
	view := func(database, prefix string, endpoints ...string) Config {
		cfg := f.stanza(database)
		cfg.Etcd = &cluster.Config{Prefix: prefix, Access: cluster.Access{Endpoints: endpoints}}
		return cfg
	}
	inside := view("inside.db", "/waypost/", "127.0.0.1:1", "127.0.0.1:2")
	g, _ := f.open(inside)

	_, err := openIn(g, view("outside.db", "/waypost/", "127.0.0.1:2"))
	f.expectError(err, "the two zones test. in inside.db and outside.db would become one in etcd; "+
		"give each view its own etcd_prefix, or both the same database")

	otherZone := view("zone.db", "/waypost/", "127.0.0.1:2")
	otherZone.Name = "other."
	otherZone.Origin = zt.Name(t, "other.")
	otherPrefix := view("prefix.db", "/outside/", "127.0.0.1:2")
	otherEtcd := view("etcd.db", "/waypost/", "127.0.0.1:3")
	for _, harmless := range []Config{inside, otherZone, otherPrefix, otherEtcd} {
		_, err := openIn(g, harmless)
		lab.Check(t, err)
	}
}

func TestAHandEditIsMergedWithTheUpdates(t *testing.T) {
	f := newFixture(t)
	f.writeZoneFile("removed TXT x\nkept TXT x\n")
	cfg := f.stanza("db")
	cfg.Reload = 10 * time.Millisecond
	_, z := f.start(cfg)
	lab.Check(t, f.add(z, "updated"))

	f.writeZoneFile("edited TXT by hand\nkept TXT x\n")
	want := map[string]int{"serial": 3, "changes": 2, "merged edits": 1}
	lab.Eventually(t, "the merge", func() bool {
		return f.log.Has("Merged the edit") && maps.Equal(f.gauges(), want)
	})
	f.expectZone(z, 3, "edited TXT by hand\nkept TXT x\nupdated TXT x")
	f.expectLog(
		"INFO: Loaded test. from zone: serial 1, 4 records",
		"INFO: Merged the edit of zone into test.: 1 records deleted, 1 added, 0 conflicts; the serial is 3",
	)
}

func TestABadEditChangesNothing(t *testing.T) {
	f := newFixture(t)
	cfg := f.stanza("db")
	cfg.Reload = 10 * time.Millisecond
	_, z := f.start(cfg)

	f.writeZoneFile("good TXT x\nbad A nonsense\n")
	lab.Eventually(t, "the refusal", func() bool { return f.log.Has("ERROR: The edit of test. changes nothing") })
	f.expectZone(z, 1, "")
	lab.Equal(t, "the file is stale", f.gauges()["stale"], 1)
}

func TestCloseForgetsTheMetricsAndLeavesTheDatabaseOpenable(t *testing.T) {
	f := newFixture(t)
	g, z := f.start(f.stanza("db"))
	lab.Check(t, f.add(z, "a"))
	lab.Equal(t, "the metrics in service", f.gauges(), map[string]int{"serial": 2, "changes": 1})

	g.Close()
	lab.Equal(t, "the metrics after that", f.gauges(), map[string]int{"changes": 1})
	lab.Equal(t, "an update after that", f.add(z, "late"), authority.ErrClosed)

	_, reopened := f.start(f.stanza("db"))
	f.expectZone(reopened, 2, "a TXT x")
	f.expectLog(loadedFromFile, "INFO: Loaded test. from db: serial 2, 3 records")
}
