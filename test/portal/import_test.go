package portal

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"net/url"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheAPIImportsADump(t *testing.T) {
	s := start(t)
	const path = "/api/v1/zones/e164.arpa/import"
	s.admin.Do(post, path, "route,uri\nNorth,sip:north\nSouth,sip:south\n").Expect(t, 200, `"new":2`)

	const monday = "msisdn;operator\n420222745111;North\n420602000222;South\n"
	layout := url.Values{"column": {"number=+{msisdn}", "route={operator}"}}.Encode()
	s.admin.Do(post, path, monday).Expect(t, 400, `the columns are [\"msisdn\" \"operator\"]`, "column=route%3D%7Boperator%7D")
	s.admin.Do(post, path+"?dry_run=true&"+layout, monday).Expect(t, 200, `"new":2`)
	s.expectDNS(alice)
	s.admin.Do(post, path+"?"+layout, monday).Expect(t, 200, `"new":2`, `"serial"`)
	s.expectDNS(alice, "sip:north")

	const tuesday = "msisdn;operator\n420222745111;North\n"
	s.admin.Do(post, path+"?sync=true&"+layout, tuesday).Expect(t, 400, "the files lack 1 of the 2 entries")
	s.admin.Do(post, path+"?sync=maybe&max_delete=200", tuesday).Expect(t, 400, "sync is true or false")

	// A token with a prefix syncs only that, and moves no gateway.
	limited := s.admin.With("Authorization", "Bearer "+s.token(`{"name": "P", "prefix": "+420602"}`).Token)
	limited.Do(post, path, "route,uri\nNorth,sip:mine\n").Expect(t, 400, "outside the token's prefix")
	limited.Do(post, path+"?sync=true&prefix=%2B420", "number,uri\n").Expect(t, 403)
	limited.Do(post, path+"?sync=true&max_delete=100", "number,uri\n").Expect(t, 200, `"deleted":1`)
	s.expectDNS(alice, "sip:north")
	s.expectDNS(bob)
}

func TestANumberNamesARoute(t *testing.T) {
	s := start(t)
	const path = "/api/v1/numbers/" + alice
	s.admin.Do(post, "/api/v1/zones/e164.arpa/import", "route,uri\n<b>North,sip:north\n").Expect(t, 200)
	s.publish(alice, "sip:own")
	s.admin.Do(put, path, `{"route": "South"}`).Expect(t, 400, `has no route \"South\"`)
	s.admin.Do(put, path, `{"route": "<b>North"}`).Expect(t, 200)
	s.expectDNS(alice, "sip:north")

	document := s.admin.Get(path).Expect(t, 200, `"services":[],"route":"<b>North"`).Body
	s.admin.Do(put, path, document).Expect(t, 200, `"added":0`)
	s.admin.Get("/api/v1/lookup/"+alice).Expect(t, 200, `"uri":"sip:north"`)
	s.admin.Get("/api/v1/numbers").Expect(t, 200, `"route":"<b>North"`)
	s.admin.Get("/api/v1/zones/e164.arpa/export").Expect(t, 200, ",sip:north,E2U+sip,100,10,300,,,,,<b>North")
	s.admin.SignIn("token", lab.AdminToken).Get("/admin/numbers/"+alice).Expect(t, 200, "the route &lt;b&gt;North")

	staff := s.admin.SignIn("token", lab.AdminToken)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte("number,uri,route,action\n,sip:south,South\n" + bob + ",,South\n" + alice + ",,,delete\n"))
	lab.Check(t, w.Close())
	staff.Post("/admin/import", "zone", "e164.arpa", "name", "n.csv", "packed", base64.RawURLEncoding.EncodeToString(packed.Bytes())).
		Expect(t, 200, "route South", "route &lt;b&gt;North", "Deleted")

	s.admin.Do(put, path, services("tel:+1;rn=1", "tel:+1;rn=2")).Expect(t, 400, "two routing numbers")
	s.publish(alice, "sip:own")
	s.expectDNS(alice, "sip:own")
	s.admin.Do(put, "/api/v1/numbers/+*", `{"route": "<b>North"}`).Expect(t, 200)
	s.admin.Do(del, path, "").Expect(t, 200)
	s.expectDNS(alice, "sip:north")
	s.admin.Do(del, "/api/v1/numbers/+*", "").Expect(t, 200)
	s.expectDNS(alice)
}
