package portal

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

type list[Item any] struct {
	Items []Item
	Next  string
}

// all follows a list through pages of three.
func all[Item any](t *testing.T, v lab.Visitor, path string) (items []Item) {
	t.Helper()
	for next := ""; ; {
		page := lab.Decode[list[Item]](t, v.Get(path+"&limit=3&cursor="+url.QueryEscape(next)))
		items, next = append(items, page.Items...), page.Next
		if next == "" {
			return items
		}
	}
}

type named struct{ Identifier string }

func TestNumbers(t *testing.T) {
	s := start(t)
	const path = "/api/v1/numbers/" + alice
	tag := s.admin.With("If-None-Match", "*").Do(put, path, services("sip:a@example.org", "mailto:a@example.org")).Expect(t, 200, `"added":2`).Header.Get("ETag")
	s.expectDNS(alice, "sip:a@example.org", "mailto:a@example.org")
	s.admin.With("If-None-Match", "*").Do(put, path, services()).Expect(t, 412)
	s.admin.With("If-None-Match", tag).Get(path).Expect(t, 304)

	// What a lookup or a GET gives can be put back.
	lookup := s.admin.Anew().Get("/api/v1/lookup/222%20745%20111").Expect(t, 200)
	if command := (lab.Command{}).Run(t, lab.Binary(t, "waypost"), "lookup", "--json", "-s", s.Addr, alice); command != lookup.Body {
		t.Errorf("the command gives %s, and the API %s", command, lookup.Body)
	}
	s.admin.Do(put, path, lookup.Body).Expect(t, 200, `"added":0`)
	s.Update(lab.Addition(t, numbers, nameOf(t, alice)+` 300 NAPTR 5 5 "" "" "" next.example.org.`))
	s.admin.Do(put, path, s.admin.Get(path).Expect(t, 200, `"replacement":"next.example.org."`).Body).Expect(t, 200, `"deleted":0,"added":0`)
	s.admin.With("If-Match", tag).Do(del, path, "").Expect(t, 412)
	s.register(alice)
	s.admin.With("If-Match", s.admin.Get(path).Header.Get("ETag")).Do(del, path, "").Expect(t, 200, `"deleted":3`)
	s.admin.Get("/api/v1/accounts/"+alice).Expect(t, 404)
	s.admin.Get("/api/v1/lookup/"+alice).Expect(t, 404, `"services":[]`)

	s.publish("+420602*", "sip:{number}@carrier.example")
	s.admin.Get("/api/v1/lookup/"+bob).Expect(t, 200, "sip:"+bob+"@carrier.example")
	s.admin.Do(put, "/api/v1/numbers/isbn:80-200-0980-9", "\ufeff"+`{"services": [{"uri": "https://example.org/book", "role": "seller"}]}`).Expect(t, 200)
	s.publish("plate:CZ4S75411", "tel:+420111")
	for text, want := range map[string]string{
		"9788020009807": `"role":"seller"`, "ISBN 80-200-0980-9": "book", "80-200-0980-9": "book", "cz 4s7 5411": "owner", "4S7 5411": "owner", "web+enum:" + bob: "carrier",
	} {
		s.admin.Get("/api/v1/lookup/"+url.PathEscape(text)).Expect(t, 200, want)
	}

	for i := range 7 {
		s.publish(fmt.Sprint("+42060200000", i), "sip:x@example.org")
	}
	if got := all[named](t, s.admin, "/api/v1/numbers?prefix=%2B420602"); len(got) != 8 || got[7].Identifier != "+420602*" {
		t.Errorf("the list is %v", got)
	}
	if got := all[named](t, s.admin, "/api/v1/numbers?"); len(got) != 10 {
		t.Errorf("the whole list is %v", got)
	}
}

func TestBadRequestsChangeNothing(t *testing.T) {
	s := setUp(t).start("e164.arpa.:", "0.2.4.e164.arpa.:", "enum e164.arpa", "enum", "\ndial dial.e164.arpa", "")
	const changes = "/api/v1/zones/example.org/changes"
	edit := func(op, name, rrtype, data string) string {
		return fmt.Sprintf(`{"changes": [{"op": "add", "name": "fine", "type": "TXT", "data": ["x"]}, {"op": %q, "name": %q, "type": %q, "data": [%s]}]}`, op, name, rrtype, data)
	}
	for _, c := range []struct {
		method, path, body string
		status             int
		text               string
	}{
		{put, "+4412345", services("sip:a@b"), 400, "outside_zones"},
		{put, "+420111..+420119", services("sip:a@b"), 400, "no ranges"},
		{put, alice, services("javascript:alert(1)"), 400, "unsafe_uri"},
		{put, alice, services("sip:${SHELL(id)}@b"), 400, "unsafe_uri"},
		{put, alice, `{"services": [{"flags": "u", "service": "E2U+web", "regexp": "!^.*$!data:x!"}]}`, 400, "unsafe_uri"},
		{put, alice, `{"services": [{"flags": "u", "service": "E2U+sip", "regexp": "!^(x?).*$!sip:$\\\\1{x}!"}]}`, 400, "unsafe_uri"},
		{put, alice, `{"servces": []}`, 400, "servces"},
		{put, alice, `{}`, 400, "list of services"},
		{put, alice, `{"services": []} x`, 400, "more after"},
		{put, alice, `{"services": [], "reason": "a\nb"}`, 400, "one line"},
		{put, alice, strings.Repeat(" ", 9<<20), 413, "too_large"},
		{put, "/api/v1/accounts/+4412345", `{}`, 400, "outside_zones"},
		{put, "/api/v1/accounts/" + alice, `{"password": "short"}`, 400, "bad_password"},
		{put, "/api/v1/accounts/" + alice, `{"valid_until": "1.2.2030"}`, 400, "YYYY-MM-DD"},
		{post, changes, edit("add", "www", "CNAME", `"x"`), 400, "CNAME cannot share"},
		{post, changes, edit("add", "x.example.com.", "A", `"192.0.2.1"`), 400, "outside the zone"},
		{post, changes, edit("add", "x", "A", `"192.0.2"`), 400, "changes[1]"},
		{post, changes, edit("add", "x", "TXT", `"a\n$INCLUDE lab.key"`), 400, "one line"},
		{post, changes, edit("add", "x", "NAPTR", `"1 1 \"u\" \"E2U+web\" \"!.*!file:///x!\" ."`), 400, "unsafe_uri"},
		{post, changes, edit("add", "x", "NSEC", `"y A"`), 400, "signer"},
		{post, changes, edit("delete", "@", "NS", ``), 400, "cannot do without"},
		{post, changes, edit("expect", "www", "A", `"127.0.0.1"`), 412, "not as expected"},
		{post, changes, edit("upsert", "x", "A", `"192.0.2.1"`), 400, "upsert"},
		{post, "/api/v1/zones/example.org/rollback", `{"serial": 77}`, 404, "serial 77"},
		{post, "/api/v1/zones/example.com/changes", `{"changes": []}`, 404, "no zone"},
		{get, "/api/v1/zones/example.org/records?limit=0", "", 400, "limit"},
		{get, "/api/v1/zones/example.org/records?cursor=example.com.", "", 400, "cursor"},
		{get, "/api/v1/lookup/hello", "", 400, "not a phone number"},
		{post, "/api/v1/zones", "", 405, "GET"},
		{get, "/api/v2/zones", "", 404, "no such path"},
	} {
		if c.path[0] == '+' {
			c.path = "/api/v1/numbers/" + c.path
		}
		s.admin.Do(c.method, c.path, c.body).Expect(t, c.status, c.text)
	}
	if a, b := s.serial("0.2.4."+numbers), s.serial(hosts); a != 1 || b != 1 {
		t.Errorf("the serials are %d and %d", a, b)
	}
}

func TestChangeSetsHistoryAndRollback(t *testing.T) {
	for name, signing := range map[string]string{"plain": "", "signed": "sign keys\n"} {
		t.Run(name, func(t *testing.T) {
			s := setUp(t).start("file ", signing+"file ")
			const zone = "/api/v1/zones/e164.arpa"
			data := func() []string {
				return slices.DeleteFunc(s.Contents(numbers), func(r string) bool {
					return strings.Contains(r, " SOA ") || strings.Contains(r, " RRSIG ")
				})
			}
			s.publish("+420602*", "sip:{number}@carrier.example")
			s.admin.Do(post, zone+"/changes", `{"changes": [{"op": "add", "name": "a", "type": "TXT", "ttl": 60, "data": ["one"]}]}`).Expect(t, 200)
			then, contents := s.serial(numbers), data()

			tag := s.admin.Get(zone + "/records").Header.Get("ETag")
			set := `{"reason": "<b>ticket</b> 7", "changes": [
				{"op": "expect", "name": "a", "type": "TXT", "data": ["one"]}, {"op": "expect", "name": "b", "type": "A"},
				{"op": "replace", "name": "a.e164.arpa", "type": "TXT", "data": ["two", "three"]},
				{"op": "add", "name": "b", "type": "MX", "data": ["10 a"]}]}`
			s.admin.With("If-Match", tag).Do(post, zone+"/changes", set).Expect(t, 200, fmt.Sprintf(`"serial":%d,"deleted":1,"added":3`, then+1))
			s.admin.With("If-Match", tag).Do(post, zone+"/changes", `{"changes": []}`).Expect(t, 412)
			s.admin.Get(zone+"/records?q=THREE").Expect(t, 200, `{"items":[{"name":"a.e164.arpa.","type":"TXT","ttl":60,"data":"\"three\""}]}`)
			s.admin.Get(zone+"/records?type=mx").Expect(t, 200, "10 a.e164.arpa.")
			s.publish(bob, "sip:ported@example.org")
			s.Update(lab.Addition(t, numbers, fmt.Sprintf("e164.arpa. 300 SOA ns.invalid. h.invalid. %d 1 2 3 60", then+100)))
			s.admin.Do(del, "/api/v1/numbers/+420602*", "").Expect(t, 200)
			if got := all[registrar.Record](t, s.admin, zone+"/records?name=%2B4206"); len(got) != 1 {
				t.Errorf("below the prefix are %v", got)
			}

			s.admin.Do(post, zone+"/rollback", fmt.Sprintf(`{"serial": %d, "reason": "oops"}`, then)).Expect(t, 200, fmt.Sprintf(`"serial":%d`, then+102))
			if got := data(); !slices.Equal(got, contents) || !strings.Contains(s.Answer(numbers, dns.TypeSOA)[0], " 3600 600 86400 60") {
				t.Errorf("after the rollback the zone has\n%q, not\n%q", got, contents)
			}
			history := all[registrar.HistoryEntry](t, s.admin, zone+"/history?")
			if c := history[4]; c.Serial != then+1 || c.Who != "token admin" || c.From != "127.0.0.1" || c.Why != "<b>ticket</b> 7" || c.AddedCount != 3 ||
				history[2].Who != lab.KeyName || history[0].Why != fmt.Sprintf("rollback to %d: oops", then) {
				t.Errorf("the history is %+v", history)
			}
			s.admin.Get(fmt.Sprint(zone, "/history/", then+1)).Expect(t, 200, "three")
			s.admin.SignIn("token", lab.AdminToken).Get("/admin/zones/e164.arpa/history").Expect(t, 200, "&lt;b&gt;ticket")
			s.admin.Get(zone).Expect(t, 200, map[bool]string{true: `"state":"unsigned"`, false: `"state":"signed","chain":"NSEC"`}[signing == ""])
		})
	}
}

// The batch would wait for a minute, and the lab's patience is longer; but nothing else
// could release the ordinary change, which is waiting too.
func TestAnUrgentChangeEndsItsBatch(t *testing.T) {
	s := setUp(t).start("file ", "batch 1m 1000\nfile ")
	var waiting sync.WaitGroup
	waiting.Go(func() { _, _ = s.admin.Try(put, "/api/v1/numbers/"+bob, services("sip:b@example.org")) })
	for i := 0; !strings.Contains(s.admin.Get("/api/v1/numbers").Body, bob); i++ {
		s.admin.Do(put, "/api/v1/numbers/"+alice, fmt.Sprintf(`{"urgent": true, "services": [{"uri": "sip:%d@example.org"}]}`, i)).Expect(t, 200)
	}
	waiting.Wait()
	history := all[registrar.HistoryEntry](t, s.admin, "/api/v1/zones/e164.arpa/history?")
	for _, c := range history {
		if c.Urgent != (c.Added[0].Name == nameOf(t, alice)) {
			t.Errorf("%+v", c)
		}
	}
}

func TestARetryAfterACrashAppliesOnce(t *testing.T) {
	s := start(t)
	const path = "/api/v1/numbers/" + alice
	once := s.admin.With("Idempotency-Key", "first")
	first := once.Do(put, path, services("sip:first@example.org")).Expect(t, 200).Body
	s.publish(alice, "sip:second@example.org")
	s.Kill()
	s.Start()
	once.Do(put, path, services("sip:first@example.org")).Expect(t, 200, first)
	once.Do(put, path, services("sip:other@example.org")).Expect(t, 422, "key_reused")
	s.expectDNS(alice, "sip:second@example.org")

	// The crash that matters comes between the zone's commit and the receipt's. A change that
	// waits for its batch gives the accounts as they are then.
	s.Stop()
	s.start("file ", "batch 1m 1000\nfile ")
	once = s.admin.With("Idempotency-Key", "third")
	var waiting sync.WaitGroup
	waiting.Go(func() { _, _ = once.Try(put, path, services("sip:third@example.org")) })
	lab.Eventually(t, "the receipt", func() bool {
		return strings.Contains(lab.ReadFile(t, s.Dir, "portal.db"), fmt.Sprintf(`"since":%d}`, s.serial(numbers)))
	})
	s.register(bob) // which waits for that commit to end
	backup := s.admin.Get("/api/v1/backup").Body
	lab.Eventually(t, "the change", func() bool {
		s.admin.Do(del, "/api/v1/numbers/"+bob+"?urgent=true", "").Expect(t, 200)
		return strings.Contains(s.admin.Get(path).Body, "third")
	})
	waiting.Wait()
	serial := s.serial(numbers)
	s.Kill()
	lab.Command{Dir: s.Dir, Input: backup}.Run(t, "tar", "-x", "portal.db")
	s.start("batch 1m 1000", "").publish(alice, "sip:fourth@example.org")
	once.Do(put, path, services("sip:third@example.org")).Expect(t, 200, fmt.Sprintf(`"serial":%d,"deleted":1,"added":1`, serial))
	s.expectDNS(alice, "sip:fourth@example.org")

	// Sent side by side, and for an account.
	serial = s.serial(hosts)
	for range 8 {
		waiting.Go(func() {
			s.admin.With("Idempotency-Key", "many").Do(post, "/api/v1/zones/example.org/changes",
				`{"changes": [{"op": "expect", "name": "x", "type": "TXT"}, {"op": "add", "name": "x", "type": "TXT", "data": ["x"]}]}`).Expect(t, 200)
		})
	}
	waiting.Wait()
	if s.serial(hosts) != serial+1 {
		t.Errorf("the serial is %d", s.serial(hosts))
	}
	once = s.admin.With("Idempotency-Key", "account")
	once.Do(put, "/api/v1/accounts/"+bob, `{"holder": "first"}`).Expect(t, 200)
	s.admin.Do(put, "/api/v1/accounts/"+bob, `{"holder": "second"}`).Expect(t, 200)
	once.Do(put, "/api/v1/accounts/"+bob, `{"holder": "first"}`).Expect(t, 200, "second")
}

func TestABackupTakenUnderUpdatesRestores(t *testing.T) {
	s := setUp(t).start("database example.org.db", "")
	s.register(alice)
	s.publish(alice, "sip:a@example.org")
	s.Update(lab.Addition(t, hosts, "memory.example.org. TXT x"))
	scoped := s.token(`{"name": "scoped", "prefix": "+420222"}`)
	var updates sync.WaitGroup
	updates.Go(func() {
		for i := range 200 {
			s.Update(lab.Addition(t, numbers, fmt.Sprintf("n%d.e164.arpa. TXT x", i)))
		}
	})
	lab.Eventually(t, "some updates", func() bool { return s.serial(numbers) > 20 })
	backup := s.admin.Get("/api/v1/backup").Expect(t, 200).Body
	updates.Wait()
	if left, _ := filepath.Glob(filepath.Join(s.Dir, ".backup*")); left != nil {
		t.Errorf("the backup has left %q", left)
	}

	restored := setUp(t)
	lab.Command{Dir: restored.Dir, Input: backup}.Run(t, "tar", "-x")
	restored.start().expectDNS(alice, "sip:a@example.org")
	// Each update added one record, and the history goes with them.
	if serial, got := restored.serial(numbers), restored.Contents(numbers); serial <= 20 || len(got) != int(serial)+1 || len(restored.IXFR(numbers, serial-1)) != 5 {
		t.Errorf("at serial %d the zone has %d records", serial, len(got))
	}
	if len(restored.Answer("memory.example.org.", dns.TypeTXT)) != 1 {
		t.Error("the zone in memory has lost its update")
	}
	restored.admin.SignIn("number", alice, "password", password)
	restored.bearer(scoped).Get("/api/v1/numbers/"+alice).Expect(t, 200)
	if stored := lab.ReadFile(t, restored.Dir, "portal.db"); strings.Contains(stored, password) || strings.Contains(stored, scoped.Token) || !strings.Contains(stored, "$argon2id$") {
		t.Error("the database has a secret in the clear, or no Argon2id hash")
	}
}

func TestAccountsAndTheirDates(t *testing.T) {
	s := start(t, "validation 10d")
	for i, date := range []string{"2020-01-02", "2999-01-01", "2020-01-01", "2020-01-02", "2020-01-03"} {
		s.admin.Do(put, fmt.Sprint("/api/v1/accounts/+42060200000", i), `{"valid_until": "`+date+`"}`).Expect(t, 200)
	}
	s.register("+420602*")
	s.register(alice)
	s.admin.Do(put, "/api/v1/accounts/+420602000004", `{"valid_until": "2999-01-01"}`).Expect(t, 200, `"validated":true`)
	for query, want := range map[string]string{
		"due=0":                     "[{+420602000002} {+420602000000} {+420602000003}]",
		"due=10&prefix=%2B420222":   "[{+420222745111}]",
		"due=9&prefix=%2B420222":    "[]",
		"q=UCETNI":                  "[{+420222745111} {+420602*}]",
		"prefix=%2B420602*&q=oddel": "[{+420602*}]",
		"prefix=%2B4206020":         "[{+420602000000} {+420602000001} {+420602000002} {+420602000003} {+420602000004}]",
	} {
		if got := fmt.Sprint(all[named](t, s.admin, "/api/v1/accounts?"+query)); got != want {
			t.Errorf("%s: %s", query, got)
		}
	}
}

func TestEachSecondarysLag(t *testing.T) {
	s, current, stale := setUp(t), lab.NewServer(t), lab.NewServer(t)
	s.start("to *", "to * "+current.Addr+" "+stale.Addr+" "+lab.Loopback(lab.FreePort(t)))
	stanza, copied := current.Portal()
	current.Waypost(lab.Secondary(hosts, s.Addr) + lab.Block("portal.test", stanza)).Start()
	stale.With(lab.Files{hosts + "zone": lab.Apex}).Waypost(lab.Primary(hosts)).Start()
	s.Update(lab.Addition(t, hosts, "a.example.org. TXT x"))
	current.AwaitSerial(hosts, 2)
	lags := lab.Decode[struct{ Secondaries []registrar.Lag }](t, s.admin.Get("/api/v1/zones/example.org")).Secondaries
	if len(lags) != 3 || lags[0].State != "current" || lags[1].State != "behind" || lags[1].Seconds == nil || lags[2].State != "unreachable" {
		t.Errorf("%+v", lags)
	}
	s.admin.SignIn("token", lab.AdminToken).Get("/admin/zones/example.org").Expect(t, 200, "up to date", "behind", "no answer")
	copied.Do(post, "/api/v1/zones/example.org/changes", `{"changes": []}`).Expect(t, 409, "secondary")
}

func TestTheTokenFileAndReloads(t *testing.T) {
	s := setUp(t)
	lab.Check(t, os.Remove(filepath.Join(s.Dir, "admin.token")))
	s.start()
	info, err := os.Stat(filepath.Join(s.Dir, "admin.token"))
	lab.Check(t, err)
	made := strings.TrimSpace(lab.ReadFile(t, s.Dir, "admin.token"))
	if info.Mode() != 0o600 || len(made) < 40 || strings.Contains(s.Log(), made) {
		t.Errorf("the token %q has mode %v", made, info.Mode())
	}
	session := s.admin.SignIn("token", made)
	if !s.Reload(strings.Replace(s.corefile, "admin_token", "title Registry\nadmin_token", 1)) {
		t.Fatal(s.Log())
	}
	session.Get("/admin").Expect(t, 200, "· Registry</title>")
	if s.Reload(strings.Replace(s.corefile, "admin_token", "title Failed\nadmin_token", 1) + "x.test:1 {\nbind 203.0.113.1\nwhoami\n}") {
		t.Fatal("a reload with an address that is not ours has worked")
	}
	session.Get("/admin").Expect(t, 200, "· Registry</title>")

	s.With(lab.Files{"admin.token": "\xff\xfe" + strings.Join(strings.Split(lab.AdminToken+"\r\n", ""), "\x00") + "\x00"}).Reload(s.corefile)
	session.Get("/admin").Expect(t, 303)
	s.publish(alice, "sip:a@example.org")
}
