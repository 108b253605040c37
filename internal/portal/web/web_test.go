package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const number, password = "+420222745111", "correct horse"

type noRules struct{}

func (noRules) Rules(context.Context, string) ([]ddds.Rule, error) { return nil, nil }

// withClock serves a portal that has one account and no zone. Its time moves only by advance.
func withClock(t *testing.T) (v lab.Visitor, store *accounts.Store, advance func(time.Duration) time.Time) {
	store, err := accounts.Open("", nil)
	lab.Check(t, err)
	languages, err := LoadLanguages("")
	lab.Check(t, err)
	subject, err := registrar.ParseSubject(number, "")
	lab.Check(t, err)
	lab.Check(t, store.Update(func(tx *accounts.Tx) error {
		tx.PutAccount(accounts.Account{Subject: subject, Password: accounts.HashPassword(password), ValidUntil: "2030-01-01"})
		return nil
	}))
	var clock atomic.Int64
	advance = func(d time.Duration) time.Time { return time.Unix(1e9, clock.Add(int64(d))) }
	server := httptest.NewServer(New(Config{
		Registrar:        &registrar.Registrar{Accounts: store, Now: func() time.Time { return advance(0) }},
		Source:           func(netip.Addr) ddds.Source { return noRules{} },
		IdentifierOfHost: func(string) (e164.Identifier, bool) { return e164.Identifier{}, false },
		Languages:        languages,
		AdminToken:       accounts.HashOf(lab.AdminToken),
		Proxies:          []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")},
		LookupRate:       2,
		SignInRate:       3,
		Limiter:          NewLimiter(),
		OnError:          func(err error) { t.Error(err) },
		OnReply:          func(string, int) {},
	}))
	t.Cleanup(server.Close)
	return lab.Visitor{T: t, URL: server.URL}.Anew(), store, advance
}

func TestASessionEndsAfterSixtyIdleMinutes(t *testing.T) {
	v, store, advance := withClock(t)
	busy, idle := v.SignIn("number", number, "password", password), v.SignIn("token", lab.AdminToken)
	size := store.Zone().Current().Size().Records
	advance(59 * time.Minute)
	busy.Get("/my/password").Expect(t, 200)
	lab.Check(t, store.Sweep(advance(time.Minute)))
	idle.Get("/admin").Expect(t, 303)
	if left := store.Zone().Current().Size().Records; left != size-1 {
		t.Errorf("the sweep leaves %d of %d records", left, size)
	}
	advance(58 * time.Minute)
	busy.Get("/my/password").Expect(t, 200)
	advance(60 * time.Minute)
	busy.Get("/my/password").Expect(t, 303)
}

func TestRates(t *testing.T) {
	v, _, advance := withClock(t)
	from := func(address string) lab.Visitor { return v.Anew().With("X-Forwarded-For", address) }
	for i := range 10 {
		from(fmt.Sprint("2001:db8::", i)).Get("/api/v1/lookup/"+number).Expect(t, 404)
	}
	if wait := from("2001:db8::ff").Get("/?q=1").Expect(t, 429).Header.Get("Retry-After"); wait != "1" {
		t.Errorf("Retry-After is %q", wait)
	}
	from("2001:db8:1::1").Get("/go/1").Expect(t, 404)
	from("2001:db8::1").With("Authorization", "Bearer "+lab.AdminToken).Get("/api/v1/lookup/1").Expect(t, 404)
	advance(time.Second / 2)
	from("2001:db8::1").Get("/go/1").Expect(t, 404)

	signIn := func(address, number, password string) lab.Reply {
		return from(address).Post("/signin", "number", number, "password", password)
	}
	for i := range 4 {
		signIn("192.0.2.1", number, password).Expect(t, 303)
		if i < 3 {
			signIn("192.0.2.2", fmt.Sprint("+1", i), "guess").Expect(t, 401)
			from("192.0.2.3").With("Authorization", "Bearer guess").Get("/api/v1/zones").Expect(t, 401)
		}
	}
	signIn("192.0.2.2", number, password).Expect(t, 429)
	from("192.0.2.3").With("Authorization", "Bearer "+lab.AdminToken).Get("/api/v1/zones").Expect(t, 429)
	for i := range 3 {
		signIn(fmt.Sprint("198.51.100.", i), number, "guess").Expect(t, 401)
	}
	signIn("192.0.2.1", "420 222 745 111", password).Expect(t, 429)
	advance(4 * time.Minute)
	signIn("192.0.2.2", number, password).Expect(t, 303)
}

func TestSecretsNeedAPrivateWay(t *testing.T) {
	for _, c := range []struct{ peer, header, want string }{
		{"[::1]:1", "", "::1 true"},
		{"192.0.2.1:1", "", "192.0.2.1 false"},
		{"192.0.2.1:1", "X-Forwarded-Proto: https", "192.0.2.1 false"},
		{"192.0.2.1:1", "X-Forwarded-For: 127.0.0.1", "192.0.2.1 false"},
		{"10.0.0.1:1", "X-Forwarded-For: 127.0.0.1, 192.0.2.1:99, 10.0.0.2", "192.0.2.1 true"},
		{"10.0.0.1:1", "X-Forwarded-For: 192.0.2.1, unknown", "10.0.0.1 true"},
		{"10.0.0.1:1", "X-Forwarded-Proto: https, HTTP", "10.0.0.1 false"},
	} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			r.Header.Set(name, value)
		}
		r.RemoteAddr = c.peer
		if got := clientOf(r, []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}); fmt.Sprint(got.address, got.private) != c.want {
			t.Errorf("%+v gives %+v", c, got)
		}
	}
}

func TestTheCataloguesAreComplete(t *testing.T) {
	read := func(path string) string {
		content, err := embedded.ReadFile(path)
		lab.Check(t, err)
		return string(content)
	}
	placeholders := func(path string) map[string]string {
		var texts map[string]string
		lab.Check(t, json.Unmarshal([]byte(read(path)), &texts))
		for key, text := range texts {
			texts[key] = fmt.Sprint(slices.Sorted(slices.Values(regexp.MustCompile(`\{\w+\}`).FindAllString(text, -1))))
		}
		return texts
	}
	english := placeholders("locales/en.json")
	locales, _ := fs.Glob(embedded, "locales/*")
	for _, path := range locales {
		if !maps.Equal(placeholders(path), english) {
			t.Errorf("%s has other texts or placeholders", path)
		}
	}

	var needed []string
	pages, _ := fs.Glob(embedded, "templates/*")
	for _, path := range pages {
		for _, m := range regexp.MustCompile(`\bt "([\w.]+)"`).FindAllStringSubmatch(read(path), -1) {
			needed = append(needed, m[1])
		}
	}
	for code := range statusOfCode {
		needed = append(needed, "error."+string(code))
	}
	for _, action := range accounts.Actions {
		needed = append(needed, "event."+string(action))
	}
	for _, kind := range registrar.ConcernKinds {
		needed = append(needed, "concern."+kind)
	}
	for _, fields := range fieldsByType {
		for _, field := range slices.Concat(fields, wholeData) {
			needed = append(needed, "rdata."+field.Name)
		}
	}
	for _, k := range kinds {
		needed = append(needed, "kind."+k.Name)
	}
	for space := e164.Phone; space <= e164.ISN; space++ {
		needed = append(needed, "space."+space.String())
		for _, role := range space.Roles() {
			needed = append(needed, "role."+strings.ReplaceAll(role, " ", "_"))
		}
	}
	for _, key := range needed {
		if english[key] == "" {
			t.Errorf("there is no text %s", key)
		}
	}
}

func TestTokensExpireAndAStaleOneLocksNobodyOut(t *testing.T) {
	v, _, advance := withClock(t)
	admin := v.Anew().With("Authorization", "Bearer "+lab.AdminToken)
	create := func(body string) (lab.Visitor, string) {
		secret := lab.Decode[tokenDocument](t, admin.Do(http.MethodPost, "/api/v1/tokens", body)).Secret
		return v.Anew().With("Authorization", "Bearer "+secret), secret
	}
	lasting, _ := create(`{"name": "lasting"}`)
	brief, secret := create(fmt.Sprintf(`{"name": "brief", "expires": %q}`, advance(0).Add(time.Minute).Format(time.RFC3339)))
	session := v.SignIn("token", secret)
	brief.Get("/api/v1/zones").Expect(t, 200)

	advance(time.Minute)
	session.Get("/admin").Expect(t, 303)
	for _, status := range []int{401, 401, 401, 429, 429} {
		brief.Get("/api/v1/zones").Expect(t, status)
	}
	lasting.Get("/api/v1/zones").Expect(t, 200)
	admin.Get("/api/v1/zones").Expect(t, 200)
	v.SignIn("number", number, "password", password)
}
