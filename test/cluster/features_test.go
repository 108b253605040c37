package cluster

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
)

func keyFiles(t *testing.T, n *lab.Server) keyring.Files {
	t.Helper()
	name, _ := zone.ParseName(origin)
	files, err := keyring.ReadFiles(filepath.Join(n.Dir, "keys"), name)
	lab.Check(t, err)
	return files
}

// signing starts nodes, and returns the one that has signed the zone first.
func signing(t *testing.T, nodes ...*lab.Server) []*lab.Server {
	t.Helper()
	together(nodes...)
	signed := func(n *lab.Server) bool { return strings.Contains(n.Log(), "Signed "+origin) }
	lab.Eventually(t, "a signed zone", func() bool { return slices.ContainsFunc(nodes, signed) })
	i := slices.IndexFunc(nodes, signed)
	nodes[0], nodes[i] = nodes[i], nodes[0]
	agree(t, nodes...)
	if slices.ContainsFunc(nodes[1:], signed) {
		t.Error("two nodes have signed the zone")
	}
	return nodes
}

func TestDNSSECHasOneSetOfKeysAndOneLeader(t *testing.T) {
	e := startEtcd(t)
	properties := []string{"sign keys validity 20s propagation 1s zsk_lifetime 4s", "etcd_secret etcd.secret"}
	short := lab.Files{origin + "zone": strings.NewReplacer("$TTL 300", "$TTL 1", " 60\n", " 1\n").Replace(lab.Apex)}
	nodes := signing(t, node(t, e.Addr, properties...).With(short), node(t, e.Addr, properties...).With(short))
	leader, other := nodes[0], nodes[1]
	count := 0
	write := func(n *lab.Server) (zsk uint16) {
		count++
		name := fmt.Sprint("n", count, ".", origin)
		n.Update(lab.Addition(t, origin, name+" 1 TXT x"))
		return n.Validated(origin, name, dns.TypeTXT)[0]
	}
	first := write(other)
	other.Await("a new ZSK on the node that does not lead", func() bool { return write(other) != first })

	// The operator may start a rollover on any node.
	waypost(t, other, "ksk", "roll", "keys")
	leader.Await("the new KSK", func() bool { return len(leader.Validated(origin, origin, dns.TypeDNSKEY)) == 2 })

	leader.Kill()
	second := write(other)
	other.Await("the next leader's ZSK", func() bool { return write(other) != second })
	remove(t, leader.Dir, "keys")
	remove(t, leader.Dir, database)
	together(leader)
	write(leader)
	leader.Await("the same keys", func() bool { return fmt.Sprint(keyFiles(t, leader)) == fmt.Sprint(keyFiles(t, other)) })
	expectQuiet(t, leader, other)

	all, err := client(t, e.Addr).Get(t.Context(), "/", clientv3.WithPrefix())
	lab.Check(t, err)
	stored := fmt.Sprint(all.Kvs) + lab.ReadFile(t, e.Dir, "data", "member", "snap", "db")
	for name, text := range keyFiles(t, other) {
		if m := regexp.MustCompile(`PrivateKey: ([^+/]*)`).FindStringSubmatch(text + "\n/"); m != nil && len(m[1]) > 8 && strings.Contains(stored, m[1][:8]) || strings.Contains(stored, name) {
			t.Errorf("etcd has %s in the clear", name)
		}
	}

	wrong := node(t, e.Addr, properties...).With(lab.Files{"etcd.secret": strings.ToUpper(secret)})
	together(wrong)
	wrong.AwaitLog("encrypted with another etcd_secret")
	expectNoUpdates(t, wrong)
	wrong.Kill()

	// The signatures go with the last sign.
	other.Reload(corefile(e.Addr))
	expectNoUpdates(t, other)
	leader.Reload(corefile(e.Addr))
	other.Await("an unsigned zone", func() bool { return other.Answer(origin, dns.TypeDNSKEY) == nil })
	other.Update(addition(t, "plain"))
}

func TestWithNoSecretTheKeysStayOutOfEtcd(t *testing.T) {
	e := startEtcd(t)
	sign := "sign " + t.TempDir() + " nsec3"
	// This is too large to be signed as a difference.
	large := lab.Files{origin + "zone": lab.Apex + "$GENERATE 1-400 n$ TXT" + strings.Repeat(" "+strings.Repeat("x", 250), 200)}
	nodes := signing(t, node(t, e.Addr, sign).With(large), node(t, e.Addr, sign).With(large))
	insist(t, nodes[1], "new")
	agree(t, nodes...)
	nodes[0].Validated(origin, "new."+origin, dns.TypeTXT)
	if get(t, client(t, e.Addr), "keys") != "" || !strings.Contains(nodes[1].Log(), "from the snapshot") {
		t.Error(nodes[1].Log())
	}
	apart := node(t, e.Addr, "sign keys nsec3")
	together(apart)
	apart.AwaitLog("give all primaries the same etcd_secret")
	if _, err := os.Stat(filepath.Join(apart.Dir, "keys")); err == nil {
		t.Error("the node has made keys of its own")
	}
}

func TestAHandEditIsMergedOnce(t *testing.T) {
	e := startEtcd(t)
	a, b := pair(t, e, "reload 20ms")
	edited := lab.Files{origin + "zone": lab.Apex + "edited TXT x\n"}
	a.With(edited).AwaitLog("Merged the edit")
	deletion := new(dns.Msg).SetUpdate(origin)
	deletion.RemoveName(lab.RRs(t, "edited."+origin+" TXT x"))
	b.Update(deletion)
	b.With(edited).AwaitLog("Another primary has merged")
	b.With(lab.Files{origin + "zone": lab.Apex + "edited TXT x\nnext TXT x\n"}).AwaitLog("Merged the edit")
	if agree(t, a, b) != 4 || has(a, "edited") || !has(a, "next") {
		t.Errorf("the zone is %q", a.Contents(origin))
	}
	b.With(edited).AwaitSerial(origin, 5) // going back to a file is an edit too
}

func TestMaxDeleteHoldsUntilOnePrimaryAllowsTheEdit(t *testing.T) {
	e := startEtcd(t)
	a, b := pair(t, e, "reload 20ms", "max_delete 30")
	whole := lab.Files{origin + "zone": lab.Apex + "$GENERATE 1-9 n$ TXT x\n"}
	a.With(whole).AwaitLog("Merged the edit")
	b.With(whole).AwaitLog("Another primary has merged")

	cut := lab.Files{origin + "zone": lab.Apex + "$GENERATE 1-5 n$ TXT x\n"}
	a.With(cut).AwaitLog("it would take 4 of the zone's 10 records")
	b.With(cut).AwaitLog("it would take 4 of the zone's 10 records")
	lab.Equal(t, "the serial after the refusals", agree(t, a, b), 2)

	a.Reload(corefile(e.Addr, "reload 20ms", "max_delete 40"))
	b.Await("the other's merge", func() bool { return strings.Count(b.Log(), "Another primary has merged") == 2 })
	if agree(t, a, b) != 3 || has(b, "n6") || !has(b, "n5") {
		t.Errorf("the zone is %q", b.Contents(origin))
	}
}

func TestBlocksAndThePortalWorkAcrossNodes(t *testing.T) {
	e := startEtcd(t)
	var (
		nodes  []*lab.Server
		admins []lab.Visitor
	)
	for range 2 {
		n := node(t, "").With(lab.Files{origin + "zone": lab.Apex + `_block.2.4 NAPTR 1 1 "u" "E2U+sip" "!.*!sip:block@example.org!" .`})
		portal, admin := n.Portal()
		nodes, admins = append(nodes, n.Waypost(lab.With(lab.Primary(origin, "enum {\nblocks\n}", portal), "etcd "+e.Addr))), append(admins, admin)
	}
	together(nodes...)
	const number, password = "+420222745111", "correct horse"
	admins[0].Do(http.MethodPut, "/api/v1/accounts/"+number, `{"password": "`+password+`"}`).Expect(t, 200)
	holder := admins[1].SignIn("number", number, "password", password)
	holder.URL = admins[0].URL // as a balancer might have it
	holder.Post("/my", "kind", "sip", "address", "ported@example.org").Expect(t, 303)
	agree(t, nodes...)
	admins[1].Get("/api/v1/lookup/"+number).Expect(t, 200, "sip:ported@")
	admins[1].Get("/api/v1/lookup/+420223").Expect(t, 200, "sip:block@")
	admins[1].Get("/api/v1/zones/example.org/history").Expect(t, 200, "holder "+number)

	put := func(v lab.Visitor, uri string) lab.Reply {
		return v.Do(http.MethodPut, "/api/v1/numbers/"+number, `{"services": [{"uri": "`+uri+`"}]}`)
	}
	first := put(admins[0].With("Idempotency-Key", "k"), "sip:first@example.org").Expect(t, 200).Body
	put(admins[1], "sip:second@example.org").Expect(t, 200)
	put(admins[1].With("Idempotency-Key", "k"), "sip:first@example.org").Expect(t, 200, first)

	token := lab.Decode[struct{ ID, Token string }](t, admins[0].Do(http.MethodPost, "/api/v1/tokens", `{"name": "t"}`))
	bearer := admins[1].With("Authorization", "Bearer "+token.Token)
	bearer.Get("/api/v1/numbers").Expect(t, 200, "sip:second@")
	admins[0].Do(http.MethodDelete, "/api/v1/tokens/"+token.ID, "").Expect(t, 204)
	put(bearer, "sip:revoked@example.org").Expect(t, 401)
	expectQuiet(t, nodes...)

	e.Kill()
	put(admins[0], "sip:late@example.org").Expect(t, 503, "unavailable")
	admins[0].Get("/api/v1/accounts/"+number).Expect(t, 200)
}
