package portal

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"encoding/xml"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestLookupsGoThroughTheChainWithTheCallersAddress(t *testing.T) {
	s := setUp(t, "proxy 127.0.0.1")
	s.With(lab.Files{"inside.csv": "number,uri\n" + alice + ",sip:inside@example.org"})
	s.corefile = lab.Block(numbers, "view inside {\nexpr incidr(client_ip(), '10.0.0.0/8')\n}", "enum {\nnumbers inside.csv\n}") + s.corefile +
		// This has no acl, and must be no way around the other's.
		fmt.Sprintf("0.2.4.e164.arpa:%d {\nbind 127.0.0.1\nenum {\nnumbers inside.csv\n}\n}\n", lab.FreePort(t))
	s.start("portal 127", "acl {\nblock net 203.0.113.0/24\n}\nportal 127").publish(alice, "sip:outside@example.org")
	from := func(hops string) lab.Reply {
		return s.admin.Anew().With("X-Forwarded-For", hops).Get("/api/v1/lookup/" + alice)
	}
	from("10.1.1.1").Expect(t, 200, "inside")
	from("198.51.100.1").Expect(t, 200, "outside")
	from("10.1.1.1, 198.51.100.1, 127.0.0.1").Expect(t, 200, "outside")
	from("203.0.113.5").Expect(t, 403, "refused")

	s.Reload(strings.Replace(s.corefile, "proxy 127.0.0.1", "", 1))
	from("10.1.1.1").Expect(t, 200, "outside")
}

func TestGoAndDialHostsAndUnsafeRecords(t *testing.T) {
	s := start(t)
	anyone := s.admin.Anew()
	s.publish(alice, "sip:a@example.org")
	anyone.Get("/go/"+alice).Expect(t, 404, "It has no web address")
	anyone.Get("/go/"+bob).Expect(t, 404, "No services are published")
	s.Update(lab.Addition(t, numbers,
		nameOf(t, alice)+` NAPTR 1 1 "u" "E2U+web:http" "!^.*$!javascript:alert(1)//\"><b>!" .`,
		nameOf(t, alice)+` NAPTR 1 2 "u" "E2U+web:https" "!^.*$!https://example.org/a?b=c&d!" .`))
	if to := anyone.Get("/go/222745111").Expect(t, 302).Header.Get("Location"); to != "https://example.org/a?b=c&d" {
		t.Errorf("the redirect is to %s", to)
	}
	page := anyone.With("Host", "222-745-111.dial.e164.arpa:8053").Get("/").Expect(t, 200, "420 222 745 111", `href="sip:a@example.org"`, "not a safe link")
	if strings.Contains(page.Body, `href="javascript`) || strings.Contains(page.Body, "<b>") || !strings.HasPrefix(page.Header.Get("Content-Security-Policy"), "default-src 'none'") {
		t.Errorf("%v\n%s", page.Header, page.Body)
	}
	s.publish(alice, "https://example.org/1", "sip:a@example.org", "http://example.org/2")
	if list := anyone.Get("/go/"+alice).Expect(t, 200, "several web addresses", "example.org/1", "example.org/2"); strings.Contains(list.Body, "sip:a") {
		t.Error("the list has more than web addresses")
	}

	var search struct {
		URL struct {
			Template string `xml:"template,attr"`
		} `xml:"Url"`
	}
	lab.Check(t, xml.Unmarshal([]byte(anyone.Get("/opensearch.xml").Body), &search))
	anyone.Get(strings.NewReplacer(anyone.URL, "", "{searchTerms}", "222745111").Replace(search.URL.Template)).Expect(t, 200, "sip:a@", `rel="search"`)
}

func TestSignInNeedsAPrivateWay(t *testing.T) {
	s := start(t)
	s.register(alice)
	signIn := func(v lab.Visitor) lab.Reply { return v.Post("/signin", "number", alice, "password", password) }
	relayed := s.admin.Anew().With("X-Forwarded-For", "198.51.100.1")
	signIn(relayed.With("X-Forwarded-Proto", "https")).Expect(t, 403, "secure connection")
	s.admin.With("X-Forwarded-For", "198.51.100.1").Get("/api/v1/zones").Expect(t, 403, "insecure")

	s.Reload(strings.Replace(s.corefile, "admin_token", "proxy 127.0.0.0/8\nadmin_token", 1))
	signIn(relayed.With("X-Forwarded-Proto", "http")).Expect(t, 403)
	cookie := signIn(relayed.With("X-Forwarded-Proto", "https")).Expect(t, 303).Header.Get("Set-Cookie")
	if !strings.HasPrefix(cookie, "__Host-") || !strings.HasSuffix(cookie, "HttpOnly; Secure; SameSite=Lax") {
		t.Errorf("the cookie is %s", cookie)
	}

	own := httptest.NewTLSServer(nil) // for its certificate of 127.0.0.1
	own.Close()
	key, err := x509.MarshalPKCS8PrivateKey(own.TLS.Certificates[0].PrivateKey)
	lab.Check(t, err)
	s.With(lab.Files{
		"cert": "\ufeff" + string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: own.Certificate().Raw})),
		"key":  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	}).Reload(strings.Replace(s.corefile, "admin_token", "tls cert key\nadmin_token", 1))
	relayed.URL, relayed.Client.Transport = strings.Replace(relayed.URL, "http", "https", 1), own.Client().Transport
	signIn(relayed).Expect(t, 303)
	if conn, err := tls.Dial("tcp", relayed.URL[len("https://"):], &tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS11, InsecureSkipVerify: true}); err == nil {
		t.Errorf("TLS 1.1 works: %v", conn.Close())
	}
}

func TestFormsNeedTheirSessionsToken(t *testing.T) {
	s := start(t)
	s.register(alice)
	s.register(bob)
	holder, other := s.admin.SignIn("number", alice, "password", password), s.admin.SignIn("number", bob, "password", password)
	add := []string{"kind", "sip", "address", "a@example.org"}
	holder.Post("/my", append(add, "csrf", "")...).Expect(t, 403)
	holder.Post("/my", append(add, "csrf", other.Get("/my").Field("csrf"))...).Expect(t, 403)
	holder.With("Sec-Fetch-Site", "same-site").Post("/my", add...).Expect(t, 403)
	holder.Anew().With("Origin", "https://elsewhere.example").Post("/signin", "number", alice, "password", password).Expect(t, 403)
	holder.Post("/my", append(add, "padding", strings.Repeat("x", 70_000))...).Expect(t, 413)
	s.expectDNS(alice)

	// Nothing in a form or an address names the number.
	holder.Post("/my?identifier="+bob, append(add, "number", bob, "identifier", bob)...).Expect(t, 303)
	s.expectDNS(alice, "sip:a@example.org")
	s.expectDNS(bob)

	s.admin.Do(put, "/api/v1/accounts/"+alice, `{"valid_until": "2020-01-01"}`).Expect(t, 200)
	holder.Post("/my", "kind", "web", "address", "example.org", "tag", strings.Trim(s.admin.Get("/api/v1/numbers/"+alice).Header.Get("ETag"), `"`)).Expect(t, 403, "has lapsed")
	s.admin.Do(put, "/api/v1/accounts/"+alice, `{"password": "another password"}`).Expect(t, 200)
	holder.Get("/my").Expect(t, 303)
}

func TestCataloguesAreFiles(t *testing.T) {
	s := setUp(t, "catalogues texts")
	dir := filepath.Join(s.Dir, "texts")
	lab.Check(t, os.Mkdir(dir, 0o755))
	lab.Files{"de.json": "\ufeff{\r\n\"lookup.submit\": \"<Suchen>\"\r\n}", "cs.json": `{"lookup.submit": "Najdi"}`}.Write(t, dir)
	anyone := s.start().admin.Anew()
	anyone.With("Accept-Language", "de-AT, en;q=0.5").Get("/").Expect(t, 200, `lang="de"`, "&lt;Suchen&gt;", "Tschechien (+420)", "One number")
	anyone.Get("/?lang=cs").Expect(t, 200, "Najdi", "Jedno číslo")
	anyone.Get("/nowhere").Expect(t, 404, "Nic takového")

	lab.Files{"de.json": "{\n\"lookup.submit\": \"x\",\n\"lookup.sumbit\": \"x\"}"}.Write(t, dir)
	if s.Reload(s.corefile) || !strings.Contains(s.Log(), `de.json:3: no page has the text "lookup.sumbit"`) {
		t.Error(s.Log())
	}
}
