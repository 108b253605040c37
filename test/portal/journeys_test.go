//go:build peers

package portal

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestAnyonesJourney(t *testing.T) {
	s := start(t)
	s.publish(alice, "sip:reception@example.org", "https://www.example.org/contact", "mailto:reception@example.org")
	s.publish("+441632960100", "sip:london@example.org")
	s.admin.Do(put, "/api/v1/numbers/ean:9788020009807", `{"services": [{"uri": "https://example.org/book", "role": "seller"}]}`).Expect(t, 200)
	b := s.browse().open("/").look("start")

	b.fill("[name=q]", "01632 960100", "[name=region]", "United K").follow(".search button").expect("+44 1632 960100", "sip:london@example.org")
	b.fill("#remember input", "London office").press("#remember button")
	b.open("/").fill("[name=q]", "222 745 111").follow(".search button")
	if got := evaluate[string](b, `[...document.querySelectorAll("a.uri")].map(a => a.href).join(" ")`); got != "sip:reception@example.org https://www.example.org/contact mailto:reception@example.org" {
		t.Errorf("the links are %s", got)
	}
	b.fill("#remember input", "Sklárna Žižkov").press("#remember button")
	evaluate[bool](b, "document.activeElement.blur(), true")
	b.look("lookup")

	b.press(`[data-copy^="mailto"]`)
	lab.Eventually(t, "the copy", func() bool { return strings.Contains(b.text(), "Copied") })
	b.tabTo("#book-search")
	b.do(chromedp.KeyEvent(kb.Paste))
	if pasted := evaluate[string](b, "document.activeElement.value"); pasted != "mailto:reception@example.org" {
		t.Errorf("the clipboard has %q", pasted)
	}
	b.follow(`.chips a[href*="service=web"]`).expect("www.example.org", "!sip:reception")

	b.open("/").expect("London office", "Sklárna").fill("#book-search", "sklarna ziz").expect("Sklárna Žižkov", "!London")
	b.follow("#book a").expect("sip:reception@example.org").press("#book button").expect("!London", "Sklárna")

	// The browser refuses a bad scheme or address with an exception, and then asks the user.
	evaluate[bool](b, `{ const real = navigator.registerProtocolHandler.bind(navigator);
		navigator.registerProtocolHandler = (scheme, url) => { real(scheme, url); window.offered = scheme + " " + url }; true }`)
	scheme, address, _ := strings.Cut(evaluate[string](b.press("#handler"), "window.offered ?? ''"), " ")
	b.open(strings.Replace(address, "%s", strings.ReplaceAll(scheme+":"+alice, "+", "%2B"), 1)).expect("sip:reception@example.org")

	b.fill("[name=q]", "ISBN 80-200-0980-9").follow(".search button").expect("seller").follow("a[hreflang=cs]").expect("prodejce", "Telefonní seznam").look("czech")
	b.base = strings.Replace(b.base, "127.0.0.1", "222745111.dial.e164.arpa", 1)
	b.open("/").expect("+420 222 745 111", "sip:reception@example.org")
}

func TestAHoldersJourney(t *testing.T) {
	s := start(t)
	s.register(alice)
	b := s.browse().open("/my").expect("Please sign in").look("signin")
	b.fill("[name=number]", "222 745 111", "[name=password]", "wrong password").follow("#holder button").expect("is wrong")
	b.fill("[name=password]", password).follow("#holder button").expect("+420 222 745 111", "no services yet")
	elsewhere := s.admin.SignIn("number", alice, "password", password)

	const submit = "#service button"
	b.fill("[name=address]", "desk@example.org").follow(submit).expect("Saved")
	b.fill("[name=kind]", "SMS", "[name=address]", "602 000 222", "[name=preference]", "20").follow(submit).expect("SMS · priority 20").look("holder")
	s.expectDNS(alice, "sip:desk@example.org", "tel:+420602000222")
	b.fill("[name=address]", "javascript:alert(1)").follow(submit).expect("safe to publish")

	b.follow(`a[aria-label="Change sip:desk@example.org"]`).fill("[name=address]", "office@example.org")
	elsewhere.Post("/my", "kind", "web", "address", "example.org:8080/x", "preference", "30").Expect(t, 303)
	b.follow(submit).expect("Someone else made a change", "https://example.org:8080/x", "sip:desk@example.org").look("conflict")
	if typed := evaluate[string](b, `document.querySelector("[name=address]").value`); typed != "office@example.org" {
		t.Errorf("the form has %q", typed)
	}
	b.follow(submit).press(`summary[aria-label="Delete tel:+420602000222"]`).expect("Delete this service?").look("sure")
	b.follow("details[open] button")
	s.expectDNS(alice, "sip:office@example.org", "https://example.org:8080/x")

	const next = "nové heslo ž. 2"
	b.follow(`a[href="/my/password"]`).look("password").fill("[name=old]", password, "[name=new]", next, "[name=again]", next).follow("main button").expect("password is changed")
	elsewhere.Get("/my").Expect(t, 303)
	s.admin.SignIn("number", alice, "password", "nove\u0301 heslo z\u030c. 2")

	s.admin.Do(put, "/api/v1/accounts/"+alice, `{"valid_until": "2020-01-01"}`).Expect(t, 200)
	b.open("/my").expect("was validated until 2020-01-01", "sip:office@example.org", "!Add a service")
	b.follow("#signout").expect("signed out").open("/my").expect("Please sign in")
}

func TestTheRegistrarsJourney(t *testing.T) {
	s := start(t)
	s.Query("www."+hosts, dns.TypeA)
	s.admin.Do(put, "/api/v1/accounts/"+bob, `{"holder": "Sklad", "valid_until": "2020-01-01"}`).Expect(t, 200)
	b := s.browse().open("/signin").fill("[name=token]", lab.AdminToken).follow("#registrar button")

	b.fill("#register [name=number]", "+420603*", "[name=holder]", "Mobile <carrier>").follow("#register button").expect("+420603*", "validated")
	s.admin.SignIn("number", "+420603*", "password", evaluate[string](b, `document.getElementById("secret").textContent`))
	b.fill("[name=address]", "{number}@carrier.example").follow("#service button").look("number")
	s.admin.Get("/api/v1/lookup/+420603111222").Expect(t, 200, "sip:+420603111222@carrier.example")
	b.follow(`nav a[href="/admin"]`).expect("Mobile <carrier>").look("accounts")
	b.follow(`nav a[href="/admin/due"]`).expect("Sklad", "lapsed", "!Mobile").look("due")
	b.follow("td a").follow("[value=renew]").open("/admin/due").expect("!Sklad")

	upload := func(table string) *browser {
		lab.Files{"table.csv": table}.Write(t, s.Dir)
		b.open("/admin/import").do(chromedp.SetUploadFiles(chromedp.CSS("[name=file]"), []string{filepath.Join(s.Dir, "table.csv")}))
		return b.follow("#upload button")
	}
	s.publish(alice, "sip:old@example.org")
	before := s.serial(numbers)
	upload("number,uri,service\n222745111,sip:a@b\n222745112,data:x,web\nx,sip:a@b\n").expect("Faults: 2", "table.csv:3", "table.csv:4")
	upload("\ufeffNumbers\r\nNumber;URI\r\n222 745 111;sip:new@example.org\r\n+420222745120..+420222745122;sip:{digits}@example.org\r\n").expect("sip:old@example.org", "sip:420222745122@").look("import")
	s.publish(alice, "sip:meanwhile@example.org")
	b.fill("[name=reason]", "March batch").follow("#preview button").expect("Someone else", "sip:meanwhile@").follow("#preview button").expect("is imported")
	s.expectDNS(alice, "sip:new@example.org")
	if table := evaluate[string](b, `fetch(document.querySelector("a[download]").href).then(r => r.text(), () => "refused by the policy")`); table != "refused by the policy" {
		t.Errorf("a script could fetch %s", table)
	}
	s.admin.Get("/api/v1/zones/e164.arpa/export").Expect(t, 200, "tel:+420222745121,sip:420222745121@example.org", "tel:+420603*")

	b.follow(`nav a[href="/admin/zones"]`).expect("example.org", "not signed").look("zones").follow("#zones td a").look("zone")
	b.follow(`.tabs a[href$=records]`).look("records").fill("[name=name]", "+42022274512").follow("main form button").expect("420222745120@", "!carrier")
	b.follow(`.tabs a[href$=history]`).expect("token admin", "March batch", "sip:meanwhile@").look("history")
	b.follow(fmt.Sprintf(`a[href$="/%d#rollback"]`, before)).look("version").follow("#rollback button").expect("rolled back", fmt.Sprint("rollback to ", before))
	s.expectDNS(alice, "sip:old@example.org")
	s.expectDNS("+420222745120")

	lab.Eventually(t, "a chart", func() bool {
		return evaluate[int](b.open("/admin/mirrors"), `document.querySelector(".chart .line")?.getAttribute("d").split("L").length ?? 0`) > 3
	})
	b.expect("www.example.org.", "chosen It has the best score", "left out It does not respond").look("mirrors")

	b.follow(`nav a[href="/admin/tokens"]`).fill("#token [name=name]", "billing", "[name=prefix]", "+420222").follow("#token button").look("tokens")
	billing := s.bearer(token{Token: evaluate[string](b, `document.getElementById("secret").textContent`)})
	billing.Get("/api/v1/numbers/"+alice).Expect(t, 200)
	b.press(".confirm summary").expect("stops working").follow("[name=revoke]")
	billing.Get("/api/v1/numbers/"+alice).Expect(t, 401)

	b.open("/admin/numbers/+420603*").fill("#remove [type=checkbox]", " ").follow("#remove button").expect("is removed", "!Mobile")
	s.admin.Get("/api/v1/lookup/+420603111222").Expect(t, 404)
}
