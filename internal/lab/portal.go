package lab

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
)

// AdminToken is the admin token of the lab's portals.
const AdminToken = "lab-token-for-loopback-tests-only"

// Portal returns the stanza of a portal on a port of its own, and a client with its admin token.
func (s *Server) Portal(properties ...string) (stanza string, admin Visitor) {
	s.T.Helper()
	address := Loopback(FreePort(s.T))
	s.With(Files{"admin.token": AdminToken})
	stanza = "portal " + address + " {\ndatabase portal.db\nadmin_token admin.token\n" +
		strings.Join(properties, "\n") + "\n}"
	anyone := Visitor{T: s.T, URL: "http://" + address}.Anew()
	return stanza, anyone.With("Authorization", "Bearer "+AdminToken)
}

// Visitor is an HTTP client with cookies that follows no redirect.
type Visitor struct {
	T      T
	URL    string
	Header http.Header
	Client *http.Client
	// Inspect, unless it is nil, sees each exchange.
	Inspect func(*http.Request, Reply)
}

// Reply is an HTTP response that has been read.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Anew returns a visitor of the same portal with no header and no cookie.
func (v Visitor) Anew() Visitor {
	jar, err := cookiejar.New(nil)
	Check(v.T, err)
	v.Header = http.Header{}
	v.Client = &http.Client{
		Jar:           jar,
		Timeout:       Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return v
}

// With returns the visitor with one more header.
func (v Visitor) With(name, value string) Visitor {
	v.Header = v.Header.Clone()
	v.Header.Set(name, value)
	return v
}

// Try sends a request, and reads its reply.
func (v Visitor) Try(method, path, body string) (Reply, error) {
	request, err := http.NewRequest(method, v.URL+path, strings.NewReader(body))
	if err != nil {
		return Reply{}, err
	}
	request.Header = v.Header.Clone()
	if host := v.Header.Get("Host"); host != "" {
		request.Host = host
	}

	response, err := v.Client.Do(request)
	if err != nil {
		return Reply{}, err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	reply := Reply{Status: response.StatusCode, Header: response.Header, Body: string(content)}
	if err == nil && v.Inspect != nil {
		v.Inspect(request, reply)
	}
	return reply, err
}

// Do is Try for a request that must get a reply.
func (v Visitor) Do(method, path, body string) Reply {
	v.T.Helper()
	reply, err := v.Try(method, path, body)
	Check(v.T, err)
	return reply
}

// Get is Do for a GET.
func (v Visitor) Get(path string) Reply {
	v.T.Helper()
	return v.Do(http.MethodGet, path, "")
}

// Post sends a form, whose fields are given as names and values in turn. Like a browser, it first gets
// the page at the path, and takes from it the CSRF token and the tags that are not among the fields.
func (v Visitor) Post(path string, fields ...string) Reply {
	v.T.Helper()
	page := v.Get(path)
	form := url.Values{}
	for _, name := range []string{"csrf", "tag", "account_tag"} {
		form.Set(name, page.Field(name))
	}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return v.With("Content-Type", "application/x-www-form-urlencoded").Do(http.MethodPost, path, form.Encode())
}

// SignIn returns a new visitor that has sent the sign-in form with success.
func (v Visitor) SignIn(fields ...string) Visitor {
	v.T.Helper()
	v = v.Anew()
	v.Post("/signin", fields...).Expect(v.T, http.StatusSeeOther)
	return v
}

// Field returns the value of the page's first input with a name, or "" if there is none.
func (r Reply) Field(name string) string {
	input := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`)
	if match := input.FindStringSubmatch(r.Body); match != nil {
		return match[1]
	}
	return ""
}

// Expect ends the test unless the reply has a status and all the texts.
func (r Reply) Expect(t T, status int, texts ...string) Reply {
	t.Helper()
	// With the empty text, the status is checked even if no texts are given.
	for _, text := range append(texts, "") {
		if r.Status != status || !strings.Contains(r.Body, text) {
			t.Fatalf("want %d and %q, got %d:\n%.3000s", status, text, r.Status, r.mainPart())
		}
	}
	return r
}

// mainPart returns a page from its main element on, and any other body whole.
func (r Reply) mainPart() string {
	_, main, _ := strings.Cut(r.Body, "<main")
	return cmp.Or(main, r.Body)
}

// Decode reads the JSON of a reply. It ends the test unless the reply is a success.
func Decode[Body any](t T, r Reply) Body {
	t.Helper()
	if r.Status >= http.StatusMultipleChoices {
		t.Fatalf("the reply is %d: %s", r.Status, r.Body)
	}
	var body Body
	Check(t, json.Unmarshal([]byte(r.Body), &body))
	return body
}
