//go:build peers

package peers

import (
	"fmt"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const catalogName = "catalog.invalid."

func awaitWithdrawn(s *lab.Server, name string) {
	s.T.Helper()
	s.Await("the withdrawal of "+name, func() bool { return s.Query(name, dns.TypeSOA).Rcode == dns.RcodeRefused })
}

// knotRemote writes the sections of a Knot configuration that make one server its peer.
func knotRemote(peer *lab.Server) string {
	return fmt.Sprintf(`
remote:
  - id: peer
    address: 127.0.0.1@%d
    key: %[2]s
acl:
  - id: peer
    key: %[2]s
    action: [notify, transfer]
`, peer.Port, lab.KeyName)
}

func TestBINDAndKnotFollowOurCatalog(t *testing.T) {
	ours, bind, knot := lab.NewServer(t), lab.NewServer(t), lab.NewServer(t)
	portal, admin := ours.Portal()
	ours.With(lab.Files{"zones/a.test.zone": lab.Apex, "zones/b.test.zone": lab.Apex})
	ours.Waypost(lab.Zone(".", fmt.Sprintf(
		"file zones/{zone}.zone\ndatabase data/{zone}.db\nreload 50ms\ncatalog %s\nallow %s * *\nnotify %s %s key %[2]s",
		catalogName, lab.KeyName, bind.Addr, knot.Addr), portal)).Start()

	bind.BIND(fmt.Sprintf(
		"catalog-zones { zone %q default-primaries { 127.0.0.1 port %d key %s; } in-memory yes min-update-interval 0; };",
		catalogName, ours.Port, lab.KeyName), secondaryOf(ours, catalogName)).Start()
	knot.Knot(knotRemote(ours) + `
template:
  - id: member
    storage: "` + knot.Dir + `"
    master: peer
    acl: peer
zone:
  - domain: ` + catalogName + `
    master: peer
    acl: peer
    catalog-role: interpret
    catalog-template: member
`).Start()

	both := func(await func(*lab.Server)) {
		await(bind)
		await(knot)
	}
	both(func(s *lab.Server) { s.AwaitSerial("a.test.", 1) })
	ours.With(lab.Files{"zones/c.test.zone": lab.Apex})
	admin.Do("PUT", "/api/v1/zones/d.test", fmt.Sprintf(`{"text": %q}`, lab.Apex)).Expect(t, 201)
	both(func(s *lab.Server) { s.AwaitSerial("c.test.", 1) })
	both(func(s *lab.Server) { s.AwaitSerial("d.test.", 1) })

	ours.Update(lab.Addition(t, "d.test.", "d.test. 60 TXT x"))
	both(func(s *lab.Server) { s.AwaitSerial("d.test.", 2) })
	admin.Do("DELETE", "/api/v1/zones/a.test", "").Expect(t, 204)
	both(func(s *lab.Server) { awaitWithdrawn(s, "a.test.") })
	both(func(s *lab.Server) { s.AwaitSerial("b.test.", 1) })
}

func followerOf(ours, primary *lab.Server) *lab.Server {
	properties := fmt.Sprintf("database data/{zone}.db\ncatalog %s\nprimary %s key %s", catalogName, primary.Addr, lab.KeyName)
	return ours.Waypost(lab.Zone(".", properties)).Start()
}

func TestWeFollowBINDsCatalog(t *testing.T) {
	ours, bind := lab.NewServer(t), lab.NewServer(t)
	var zones string
	for _, name := range []string{catalogName, "a.test.", "b.test."} {
		bind.With(lab.Files{name: lab.Apex + "version TXT 2\n1.zones PTR a.test.\n"})
		zones += fmt.Sprintf(`zone %[1]q { type primary; file %[1]q; allow-update { key %s; };
			notify explicit; notify-delay 0; also-notify { 127.0.0.1 port %d; }; };`, name, lab.KeyName, ours.Port)
	}
	bind.BIND("", zones).Start().AwaitSerial("b.test.", 1)
	followerOf(ours, bind).AwaitSerial("a.test.", 1)

	m := lab.Addition(t, catalogName, "2.zones."+catalogName+" 0 PTR b.test.")
	m.RemoveName(lab.RRs(t, "1.zones."+catalogName+" TXT x"))
	bind.Update(m)
	ours.AwaitSerial("b.test.", 1)
	awaitWithdrawn(ours, "a.test.")
	bind.Update(lab.Addition(t, "b.test.", "b.test. 60 TXT x"))
	ours.AwaitSerial("b.test.", 2)
}

func TestWeFollowKnotsCatalog(t *testing.T) {
	ours, knot := lab.NewServer(t), lab.NewServer(t)
	configure := func(members ...string) {
		zones := "zone:\n  - domain: " + catalogName + "\n    catalog-role: generate\n    acl: peer\n    notify: peer\n"
		for _, name := range members {
			knot.With(lab.Files{name + "zone": lab.Apex})
			zones += fmt.Sprintf("  - domain: %s\n    acl: peer\n    catalog-role: member\n    catalog-zone: %s\n", name, catalogName)
		}
		knot.Knot(knotRemote(ours) + zones)
	}
	configure("a.test.", "b.test.")
	knot.Start().AwaitSerial("a.test.", 1)
	followerOf(ours, knot).AwaitSerial("a.test.", 1)

	configure("b.test.", "c.test.")
	lab.Command{Dir: knot.Dir}.Run(t, "knotc", "-c", "knot.conf", "reload")
	ours.AwaitSerial("c.test.", 1)
	awaitWithdrawn(ours, "a.test.")
	ours.AwaitSerial("b.test.", 1)
}
