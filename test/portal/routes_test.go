package portal

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/web"
)

func TestTheDescriptionHasJustTheRoutes(t *testing.T) {
	doc, err := description()
	lab.Check(t, err)
	lab.Check(t, doc.Validate(t.Context()))
	var described, served []string
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			if operation.Security != nil {
				method += " (public)"
			}
			described = append(described, method+" /api/v1"+path)
		}
	}
	for _, route := range web.Routes() {
		if route.Access == web.Anyone {
			route.Method += " (public)"
		}
		if strings.HasPrefix(route.Path, "/api/") {
			served = append(served, route.Method+" "+strings.ReplaceAll(route.Path, "...", ""))
		}
	}
	slices.Sort(described)
	if !slices.Equal(described, slices.Sorted(slices.Values(served))) {
		t.Errorf("described: %q\nserved: %q", described, served)
	}
}

// The roles are: s a stranger, r a revoked token, h the holder of the number in the path, o
// the holder of another, P and Z tokens for its prefix and zone, p and z tokens for others,
// a the admin token, and R a token with no limit but that it only reads. Each route lists those that get
// in, and what it is sent. R gets in where a does, unless the route is for changes by staff.
const everyone = "srhoPZpzRa"

var matrix = map[string]struct{ roles, body string }{
	"GET /{$}": {roles: everyone}, "GET /go/{identifier...}": {roles: everyone}, "GET /opensearch.xml": {roles: everyone},
	"GET /static/{file}": {roles: everyone}, "GET /signin": {roles: everyone},
	"POST /signin":  {everyone, "number=" + url.QueryEscape(bob) + "&password=" + url.QueryEscape(password)},
	"POST /signout": {roles: "hoPZpza"},

	"GET /my": {roles: "ho"}, "POST /my": {"ho", "kind=sip&address=x@example.org"}, "GET /my/password": {roles: "ho"},
	"POST /my/password": {"ho", url.Values{"old": {password}, "new": {password}, "again": {password}}.Encode()},

	"GET /admin": {roles: "PZpza"}, "GET /admin/due": {roles: "PZpza"}, "GET /admin/import": {roles: "PZpza"},
	"POST /admin":                         {"PZa", "number=%2B420222999999"},
	"GET /admin/numbers/{identifier...}":  {roles: "PZa"},
	"POST /admin/numbers/{identifier...}": {"PZa", "kind=sip&address=x@example.org"},
	"POST /admin/import":                  {"PZpa", "zone=e164.arpa&name=t&packed=H4sIAAAAAAACA8srzU1KLdIpLcrkAgDWW4yCCwAAAA"},
	"GET /admin/backup":                   {roles: "Zza"}, "GET /admin/zones": {roles: "Zza"},
	"GET /admin/zones/{zone}": {roles: "Za"}, "GET /admin/zones/{zone}/export": {roles: "PZpa"},
	"GET /admin/zones/{zone}/records": {roles: "Za"}, "GET /admin/zones/{zone}/history": {roles: "Za"},
	"GET /admin/zones/{zone}/history/{serial}": {roles: "Za"}, "POST /admin/zones/{zone}/history/{serial}": {"Za", "regardless=on"},
	"POST /admin/zones": {"a", "name=example.org"}, "POST /admin/zones/{zone}": {"a", "name=e164.arpa"},
	"GET /admin/zones/{zone}/record": {roles: "Za"}, "POST /admin/zones/{zone}/record": {"Za", "type=A&name=a&field.address=127.0.0.1"},
	"GET /admin/zones/{zone}/routes": {roles: "Za"}, "GET /admin/zones/{zone}/routes/{route}": {roles: "Za"},
	"POST /admin/zones/{zone}/routes/{route}": {"Za", "kind=sip&address=x@example.org"}, "GET /admin/trail": {roles: "a"},
	"GET /admin/mirrors": {roles: "a"}, "GET /admin/tokens": {roles: "a"}, "POST /admin/tokens": {"a", "name=made"},

	"GET /api/v1/openapi.yaml": {roles: "shoPZpza"}, "GET /api/v1/lookup/{identifier...}": {roles: "shoPZpza"},
	"GET /api/v1/numbers": {roles: "PZpza"}, "GET /api/v1/numbers/{identifier...}": {roles: "PZa"},
	"PUT /api/v1/numbers/{identifier...}": {"PZa", services("sip:x@example.org")}, "DELETE /api/v1/numbers/{identifier...}": {roles: "PZa"},
	"GET /api/v1/accounts": {roles: "PZpza"}, "GET /api/v1/accounts/{identifier...}": {roles: "PZa"},
	"PUT /api/v1/accounts/{identifier...}": {"PZa", `{"holder": "x"}`}, "DELETE /api/v1/accounts/{identifier...}": {roles: "PZa"},
	"GET /api/v1/zones": {roles: "Zza"}, "GET /api/v1/zones/{zone}": {roles: "Za"}, "GET /api/v1/zones/{zone}/records": {roles: "Za"},
	"POST /api/v1/zones/{zone}/changes": {"Za", `{"changes": [{"op": "add", "name": "x", "type": "TXT", "data": ["x"]}]}`},
	"GET /api/v1/zones/{zone}/history":  {roles: "Za"}, "GET /api/v1/zones/{zone}/history/{serial}": {roles: "Za"},
	"POST /api/v1/zones/{zone}/rollback": {"Za", `{"serial": 1}`}, "GET /api/v1/zones/{zone}/export": {roles: "PZpa"},
	"POST /api/v1/zones/{zone}/import": {"PZpa", "number,uri\n"},
	"PUT /api/v1/zones/{zone}":         {"a", `{"text": "@ 60 SOA a. b. 1 2 3 4 5"}`}, "DELETE /api/v1/zones/{zone}": {roles: "a"},
	"POST /api/v1/zones/{zone}/notify": {roles: "Za"}, "POST /api/v1/zones/{zone}/fetch": {roles: "Za"},
	"POST /api/v1/zones/{zone}/serial": {"Za", `{"serial": 100000}`},
	"GET /api/v1/zones/{zone}/keys":    {roles: "Za"}, "GET /api/v1/zones/{zone}/routes": {roles: "Za"},
	"GET /api/v1/zones/{zone}/routes/{route}": {roles: "Za"}, "DELETE /api/v1/zones/{zone}/routes/{route}": {roles: "Za"},
	"PUT /api/v1/zones/{zone}/routes/{route}": {"Za", services("sip:x@example.org")},
	"GET /api/v1/attention":                   {roles: "Zza"}, "GET /api/v1/trail": {roles: "a"},
	"GET /api/v1/backup": {roles: "Zza"},
	"GET /api/v1/tokens": {roles: "a"}, "POST /api/v1/tokens": {"a", `{"name": "other"}`}, "DELETE /api/v1/tokens/{id}": {roles: "a"},
}

// refusedByTheCorefile has the status for those who may use a route that the test's zones do not allow.
var refusedByTheCorefile = map[string]int{
	"PUT /api/v1/zones/{zone}": 409, "DELETE /api/v1/zones/{zone}": 409, "POST /api/v1/zones/{zone}/fetch": 400,
	"POST /admin/zones": 409, "POST /admin/zones/{zone}": 409, "GET /api/v1/zones/{zone}/keys": 404,
}

const secret = "alice-only"

func leaks(route web.Route, role rune, body string) bool {
	if strings.Contains(route.Path, "backup") {
		return role == 'z' && (strings.Contains(body, secret) || strings.Contains(body, "argon2"))
	}
	return route.Access != web.Anyone && !strings.ContainsRune("hPZRa", role) && (strings.Contains(body, secret) || strings.Contains(body, "745"))
}

func TestEveryRouteAgainstEveryRole(t *testing.T) {
	s := start(t, "signin_rate 0", "lookup_rate 0")
	tokens := map[rune]token{
		'P': s.token(`{"name": "P", "prefix": "+420222"}`), 'p': s.token(`{"name": "p", "prefix": "+420602"}`),
		'Z': s.token(`{"name": "Z", "zone": "e164.arpa"}`), 'z': s.token(`{"name": "z", "zone": "example.org"}`),
		'a': {Token: lab.AdminToken}, 'r': s.token(`{"name": "r"}`), 'R': s.token(`{"name": "R", "read_only": true}`),
	}
	revoked := s.admin.SignIn("token", tokens['r'].Token)
	s.admin.Do(del, "/api/v1/tokens/"+tokens['r'].ID, "").Expect(t, 204)
	fill := strings.NewReplacer("{$}", "", "{identifier...}", alice, "{file}", "portal.css", "{zone}", "e164.arpa", "{serial}", "2", "{route}", "north", "{id}", s.token(`{"name": "spare"}`).ID)
	s.register(bob)
	if len(matrix) != len(web.Routes()) {
		t.Errorf("the table has %d routes, and the portal %d", len(matrix), len(web.Routes()))
	}

	// A visitor has the session of its role and, unless it is a holder, its token.
	visitors := map[rune]lab.Visitor{}
	for _, route := range web.Routes() {
		name := route.Method + " " + route.Path
		rule, listed := matrix[name]
		if !listed {
			t.Fatalf("the table lacks %s", name)
		}
		for _, role := range everyone {
			if s.admin.Get("/api/v1/accounts/"+alice).Status != 200 {
				s.register(alice)
				delete(visitors, 'h')
			}
			s.admin.Do(del, "/api/v1/accounts/+420222999999", "")
			s.admin.Do(put, "/api/v1/zones/e164.arpa/routes/north", services("sip:north@example.org")).Expect(t, 200)
			s.publish(alice, "https://example.org/"+secret)
			v, known := visitors[role]
			if !known {
				v = s.visitor(role, tokens[role], revoked)
			}
			visitors[role] = v
			if route.Path == "/signin" || route.Path == "/signout" {
				delete(visitors, role)
			}

			state := func() string {
				return s.admin.Get("/api/v1/numbers/"+alice).Body + s.admin.Get("/api/v1/accounts/"+alice).Body
			}
			before, serial, path, body := state(), s.serial(numbers), fill.Replace(route.Path), rule.body
			if route.Method == post && !strings.HasPrefix(path, "/api/") {
				body += "&csrf=" + v.Get("/").Field("csrf") + "&tag=" + v.Get(path).Field("tag")
				v = v.With("Content-Type", "application/x-www-form-urlencoded")
			}
			reply := v.Do(route.Method, path, body)
			in := reply.Status < 400 && !strings.HasPrefix(reply.Header.Get("Location"), "/signin")
			if status, isFixed := refusedByTheCorefile[name]; isFixed {
				in = reply.Status == status
			}
			mayGetIn := strings.ContainsRune(rule.roles, role)
			if role == 'R' {
				mayGetIn = strings.Contains(rule.roles, "a") && (route.Method == get || route.Access != web.Staff)
			}
			if in != mayGetIn || !in && !slices.Contains([]int{303, 401, 403}, reply.Status) {
				t.Errorf("%s gives %c %d: %.300s", name, role, reply.Status, reply.Body[max(0, strings.Index(reply.Body, "note bad")):])
			}
			if !in && s.serial(numbers) != serial || !strings.ContainsRune("hPZa", role) && state() != before {
				t.Errorf("%s by %c has changed something", name, role)
			}
			// The session's own CSRF token is random, and now and then has the digits that are looked for.
			shown := strings.ReplaceAll(reply.Body, reply.Field("csrf"), "")
			if leaks(route, role, shown) {
				t.Errorf("%s shows %c what is not that role's", name, role)
			}
		}
	}
	if strings.Contains(s.Log(), "[ERROR]") {
		t.Error(s.Log())
	}
}

func (s *site) visitor(role rune, own token, revoked lab.Visitor) lab.Visitor {
	switch role {
	case 's':
		return s.admin.Anew()
	case 'h':
		return s.admin.SignIn("number", alice, "password", password)
	case 'o':
		return s.admin.SignIn("number", bob, "password", password)
	case 'r':
		// The portal takes a dead cookie away, so each use gets a copy.
		stale := s.bearer(own)
		address, err := url.Parse(stale.URL)
		lab.Check(s.t, err)
		return stale.With("Cookie", revoked.Client.Jar.Cookies(address)[0].String())
	}
	return s.admin.SignIn("token", own.Token).With("Authorization", "Bearer "+own.Token)
}
