package web

import (
	"net/http"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// Access is who may use a route. The scope of a token may narrow that further.
type Access uint8

// The kinds of access.
const (
	Anyone   Access = iota // No credentials are needed.
	SignedIn               // It is for holders and staff alike.
	Holder                 // It is for those who have signed in to an account.
	Staff                  // It is for those who have shown a token.
)

// Route is one kind of request that the portal serves.
type Route struct {
	Method string
	Path   string // A pattern of http.ServeMux.
	Access Access
	handle handlerFunc
}

// A handlerFunc replies to a call that has been admitted, or returns an error to reply with.
type handlerFunc func(*call) error

const (
	apiPrefix     = "/api/"
	staticPrefix  = "/static/"
	importPath    = "/admin/import"
	zonesPath     = "/admin/zones"
	apiImportPath = "/api/v1/zones/{zone}/import"
)

// The limits on the body of a request.
const (
	maxFormBytes = 64 << 10
	maxJSONBytes = 8 << 20
	// maxUploadBytes has room for the largest table in base64, and for the rest of its form.
	maxUploadBytes = registrar.MaxImportBytes/3*4 + 1<<20
)

// pattern returns the route's method and path. It is empty for the route of requests that fit no other.
func (r Route) pattern() string {
	return strings.TrimSpace(r.Method + " " + r.Path)
}

// writes reports whether the route's requests may change something.
func (r Route) writes() bool {
	return r.Method != http.MethodGet && r.Method != ""
}

func (r Route) bodyLimit() int64 {
	switch {
	case r.Path == importPath:
		return maxUploadBytes
	case r.Path == apiImportPath:
		return registrar.MaxImportBytes
	case strings.HasPrefix(r.Path, apiPrefix) || r.Path == zonesPath:
		return maxJSONBytes
	default:
		return maxFormBytes
	}
}

// Routes lists all that the portal serves. Each form is posted to the path of its own page.
func Routes() []Route {
	const (
		get  = http.MethodGet
		post = http.MethodPost
		put  = http.MethodPut
		del  = http.MethodDelete
	)
	return []Route{
		{get, "/{$}", Anyone, (*call).lookupPage},
		{get, "/go/{identifier...}", Anyone, (*call).goPage},
		{get, "/opensearch.xml", Anyone, (*call).openSearch},
		{get, "/static/{file}", Anyone, (*call).staticFile},
		{get, "/signin", Anyone, (*call).signInPage},
		{post, "/signin", Anyone, (*call).signIn},
		{post, "/signout", SignedIn, (*call).signOut},

		{get, "/my", Holder, (*call).holderPage},
		{post, "/my", Holder, (*call).holderEdit},
		{get, "/my/password", Holder, (*call).passwordPage},
		{post, "/my/password", Holder, (*call).changePassword},

		{get, "/admin", Staff, (*call).accountsPage},
		{post, "/admin", Staff, (*call).register},
		{get, "/admin/due", Staff, (*call).duePage},
		{get, "/admin/numbers/{identifier...}", Staff, (*call).numberPage},
		{post, "/admin/numbers/{identifier...}", Staff, (*call).numberEdit},
		{get, importPath, Staff, (*call).importPage},
		{post, importPath, Staff, heavy((*call).importTable)},
		{get, "/admin/backup", Staff, heavy((*call).backup)},
		{get, zonesPath, Staff, (*call).zonesPage},
		{post, zonesPath, Staff, (*call).createZone},
		{get, "/admin/zones/{zone}", Staff, (*call).zonePage},
		{post, "/admin/zones/{zone}", Staff, (*call).withdrawZone},
		{get, "/admin/zones/{zone}/record", Staff, (*call).recordPage},
		{post, "/admin/zones/{zone}/record", Staff, (*call).recordEdit},
		{get, "/admin/zones/{zone}/routes", Staff, (*call).routesPage},
		{get, "/admin/zones/{zone}/routes/{route}", Staff, (*call).routePage},
		{post, "/admin/zones/{zone}/routes/{route}", Staff, (*call).routeEdit},
		{get, "/admin/zones/{zone}/export", Staff, heavy((*call).export)},
		{get, "/admin/zones/{zone}/records", Staff, (*call).recordsPage},
		{get, "/admin/zones/{zone}/history", Staff, (*call).historyPage},
		{get, "/admin/zones/{zone}/history/{serial}", Staff, (*call).versionPage},
		{post, "/admin/zones/{zone}/history/{serial}", Staff, (*call).rollBack},
		{get, "/admin/mirrors", Staff, (*call).mirrorsPage},
		{get, "/admin/tokens", Staff, (*call).tokensPage},
		{post, "/admin/tokens", Staff, (*call).tokensEdit},
		{get, "/admin/trail", Staff, (*call).trailPage},

		{get, "/api/v1/openapi.yaml", Anyone, (*call).apiDescription},
		{get, "/api/v1/lookup/{identifier...}", Anyone, (*call).apiLookup},
		{get, "/api/v1/numbers", Staff, (*call).apiNumbers},
		{get, "/api/v1/numbers/{identifier...}", Staff, (*call).apiNumber},
		{put, "/api/v1/numbers/{identifier...}", Staff, (*call).apiPutNumber},
		{del, "/api/v1/numbers/{identifier...}", Staff, (*call).apiDeleteNumber},
		{get, "/api/v1/accounts", Staff, (*call).apiAccounts},
		{get, "/api/v1/accounts/{identifier...}", Staff, (*call).apiAccount},
		{put, "/api/v1/accounts/{identifier...}", Staff, (*call).apiPutAccount},
		{del, "/api/v1/accounts/{identifier...}", Staff, (*call).apiDeleteAccount},
		{get, "/api/v1/zones", Staff, (*call).apiZones},
		{get, "/api/v1/zones/{zone}", Staff, (*call).apiZone},
		{put, "/api/v1/zones/{zone}", Staff, (*call).apiCreateZone},
		{del, "/api/v1/zones/{zone}", Staff, (*call).apiWithdrawZone},
		{post, "/api/v1/zones/{zone}/notify", Staff, (*call).apiNotify},
		{post, "/api/v1/zones/{zone}/fetch", Staff, (*call).apiFetch},
		{post, "/api/v1/zones/{zone}/serial", Staff, (*call).apiSetSerial},
		{get, "/api/v1/zones/{zone}/keys", Staff, (*call).apiKeys},
		{get, "/api/v1/zones/{zone}/routes", Staff, (*call).apiRoutes},
		{get, "/api/v1/zones/{zone}/routes/{route}", Staff, (*call).apiRoute},
		{put, "/api/v1/zones/{zone}/routes/{route}", Staff, (*call).apiPutRoute},
		{del, "/api/v1/zones/{zone}/routes/{route}", Staff, (*call).apiDeleteRoute},
		{get, "/api/v1/zones/{zone}/records", Staff, (*call).apiRecords},
		{post, "/api/v1/zones/{zone}/changes", Staff, (*call).apiChange},
		{get, "/api/v1/zones/{zone}/history", Staff, (*call).apiHistory},
		{get, "/api/v1/zones/{zone}/history/{serial}", Staff, (*call).apiVersion},
		{post, "/api/v1/zones/{zone}/rollback", Staff, (*call).apiRollback},
		{post, apiImportPath, Staff, heavy((*call).apiImport)},
		{get, "/api/v1/zones/{zone}/export", Staff, heavy((*call).export)},
		{get, "/api/v1/backup", Staff, heavy((*call).backup)},
		{get, "/api/v1/attention", Staff, (*call).apiAttention},
		{get, "/api/v1/trail", Staff, (*call).apiTrail},
		{get, "/api/v1/tokens", Staff, (*call).apiTokens},
		{post, "/api/v1/tokens", Staff, (*call).apiCreateToken},
		{del, "/api/v1/tokens/{id}", Staff, (*call).apiRevokeToken},
	}
}
