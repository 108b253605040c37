//go:build peers

package portal

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func (s *site) signedInAsAdmin() *browser {
	return s.browse().open("/signin").fill("[name=token]", lab.AdminToken).follow("#registrar button")
}

func TestTheJourneyOfAHolderInABlock(t *testing.T) {
	const london = "+441632960801"
	s := start(t)
	s.publish("+441632960*", "sip:{number}@pbx.example")
	s.register(london)
	b := s.browse().open("/signin").fill("[name=number]", london, "[name=password]", password).follow("#holder button")
	b.expect("come from the block +441632960*", "sip:"+london+"@pbx.example", "!no services").look("inherited")

	const submit = "#service button"
	b.fill("[name=kind]", "E-mail", "[name=address]", "nobody").follow(submit).expect("not a whole address")
	b.fill("[name=address]", "desk@example.org", "[name=preference]", "20").follow(submit).expect("Saved", "!inherited")
	b.fill("[name=kind]", "Phone", "[name=address]", "01632 960999", "[name=preference]", "30").follow(submit)
	s.expectDNS(london, "sip:"+london+"@pbx.example", "mailto:desk@example.org", "tel:+441632960999")
}

func TestTheJourneyThroughNumbersAndRoutes(t *testing.T) {
	s := start(t)
	s.publish("+420602*", "sip:{number}@pbx.example")
	s.publish(bob, "sip:ported@example.org")
	s.publish(alice, "sip:alice@example.org")
	b := s.signedInAsAdmin().expect("+420 222 745 111", "sip:ported@example.org", "+420602*").look("numbers")
	b.fill("#entries [name=q]", "+4206").follow("#entries button").expect("+420 602 000 222", "!+420 222")

	b.follow(`aside a[href$=routes]`).fill("[name=new]", "North / 1").follow("#new button")
	b.fill("[name=address]", "{digits}@north.example").follow("#service button").expect("Saved").look("route")
	b.follow(`.tabs a[href$=routes]`).expect("North / 1").look("routes")
	b.open("/admin/numbers/"+alice).fill("[name=route]", "north / 1").follow("#route button").expect("sip:420222745111@north.example")
	b.open("/?q=%2B420602000999").expect("The entry that answers", "+420602*").look("entry")
	s.admin.Get("/api/v1/lookup/"+alice).Expect(t, 200, `"route"`, "north.example")
	s.admin.Do(del, "/api/v1/zones/e164.arpa/routes/North%20%2F%201", "").Expect(t, 400, "cannot be deleted")

	b.open("/admin/zones/e164.arpa/records").expect("+420 602 000 222", "sip:ported@example.org", "route North", "!*.").look("number-records")
	b.follow(`a[href*="raw=1"]`).expect("*.2.0.6.0.2.4.e164.arpa.", "!+420 602")
	b.open("/admin/zones/e164.arpa/history").expect("+420 602 000 222 sip:ported", "derived from blocks", "!*.2").look("number-history")

	lab.Files{"dump.csv": "420602000333|420999\n"}.Write(t, s.Dir)
	b.open("/admin/import").do(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{filepath.Join(s.Dir, "dump.csv")}))
	b.press("#options summary").fill("[name=columns]", "number=+{1}\nuri=tel:{number};npdi;rn=+{2}", "[name=sync]", " ", "[name=prefixes]", "+420602000")
	b.follow("#upload button").expect("nothing is imported")
	b.fill("[name=max_delete]", "100").follow("#upload button").expect("Deleted", "sip:ported@example.org").look("sync")
	b.follow("#preview button").expect("is imported")
	s.admin.Get("/api/v1/lookup/+420602000333").Expect(t, 200, "tel:+420602000333;npdi;rn=+420999")
	s.admin.Get("/api/v1/lookup/"+bob).Expect(t, 200, "@pbx.example")
}

func TestTheJourneyOfAZoneInTheConsole(t *testing.T) {
	const made = "new.test."
	s := setUp(t)
	s.With(lab.Files{"zones/broken.test.zone": "not a zone\n"})
	silent := lab.Loopback(lab.FreePort(t))
	s.corefile += lab.Block("test", "dynupdate {\nfile zones/{zone}.zone\ndatabase zones/{zone}.db\nsign keys\nnotify "+silent+"\n}")
	b := s.start().signedInAsAdmin()

	b.open("/admin/zones").fill("#create [name=name]", made, "[name=server]", "ns.new.test", "[name=address]", "127.0.0.1", "[name=contact]", "first.last@example.org")
	b.follow("#create button").expect("The zone is made")
	lab.Eventually(t, "the keys", func() bool { return strings.Contains(b.open("/admin/zones/new.test").text(), "No rollover") })
	ds := lab.Command{Dir: s.Dir}.Run(t, lab.Binary(t, "waypost"), "ds", "keys", "--zone", made)
	b.expect(strings.TrimSpace(ds), "KSK").look("keys")
	s.admin.Get("/api/v1/zones/new.test/keys").Expect(t, 200, "settled")
	b.open("/admin/zones").expect("broken.test", "cannot answer", "a secondary does not answer", "Updates a second").look("console")
	s.admin.Get("/api/v1/attention").Expect(t, 200, "unserved", silent)

	add := func(rrtype string, fields ...string) *browser {
		b.open("/admin/zones/new.test/records").fill("#add [name=type]", rrtype).follow("#add button")
		return b.fill(fields...).follow("#record button")
	}
	add("MX", `[name="field.preference"]`, "10", `[name="field.target"]`, "mail.example.net").expect("+ new.test. 300 MX 10 mail.example.net.").look("record")
	lab.Equal(t, "the MX before it is confirmed", s.Answer(made, dns.TypeMX), nil)
	b.follow("#preview button").expect("Saved")
	add("TXT", "#record [name=name]", "žluť", `[name="field.text"]`, `v=DKIM1; "k"`).follow("#preview button").look("host-records")
	lab.Equal(t, "the TXT", s.Answer("xn--lu-yta1h."+made, dns.TypeTXT), []string{`xn--lu-yta1h.new.test. 300 TXT "v=DKIM1; \"k\""`})

	b.follow(`a[href*="type=MX"]`).fill(`#record [name="field.preference"]`, "20").follow("#record button").expect("− new.test. 300 MX 10", "+ new.test. 300 MX 20").follow("#preview button")
	b.follow(`a[href*="type=NS"]`).fill(`#record [name="field.target"]`, "ns.example.net").follow("#record button").follow("#preview button").expect("ns.example.net.")
	b.follow(`a[href*="type=SOA"]`).fill(`#record [name="field.minimum"]`, "77").follow("#record button").follow("#preview button").expect("1209600 77")
	b.follow(`a[href*="type=MX"]`).follow("#record [value=delete]").expect("− new.test. 300 MX 20").follow("#preview button").expect("!MX 20")
	lab.Equal(t, "the MX in the end", s.Answer(made, dns.TypeMX), nil)

	b.open("/admin/zones/new.test").fill("#withdraw [name=name]", "other").follow("#withdraw button").expect("type its name")
	b.fill("#withdraw [name=name]", "new.test").follow("#withdraw button").expect("is withdrawn", "!new.test")
	b.follow(`nav a[href="/admin/trail"]`).expect("zone withdrawn", "zone made", "signed in").look("trail")
}
