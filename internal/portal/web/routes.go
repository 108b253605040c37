package web

import (
	"net/http"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// Access is who may use a route. A token's scope may narrow that.
type Access uint8

// The kinds of access.
const (
	Anyone   Access = iota
	SignedIn        // a holder or a token
	Holder
	Staff // a token
)

// Route is a method and a pattern of http.ServeMux.
type Route struct {
	Method, Path string
	Access       Access
	handle       func(*call) error
}

const (
	maxFormBytes = 64 << 10
	maxJSONBytes = 8 << 20
	// maxUploadBytes has room for a table in base64.
	maxUploadBytes = registrar.MaxImportBytes/3*4 + 1<<20

	importPath = "/admin/import"
)

func (r Route) bodyLimit() int64 {
	switch {
	case r.Path == importPath:
		return maxUploadBytes
	case strings.HasPrefix(r.Path, "/api/"):
		return maxJSONBytes
	}
	return maxFormBytes
}

// Routes lists all that the portal serves. Each form goes to the path of its own page.
func Routes() []Route {
	const get, post, put, del = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete
	return []Route{
		{get, "/{$}", Anyone, (*call).lookupPage},
		{get, "/go/{identifier...}", Anyone, (*call).goPage},
		{get, "/opensearch.xml", Anyone, (*call).openSearch},
		{get, "/static/{file}", Anyone, (*call).static},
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
		{post, importPath, Staff, (*call).importTable},
		{get, "/admin/backup", Staff, (*call).backup},
		{get, "/admin/zones", Staff, (*call).zonesPage},
		{get, "/admin/zones/{zone}", Staff, (*call).zonePage},
		{get, "/admin/zones/{zone}/export", Staff, (*call).export},
		{get, "/admin/zones/{zone}/records", Staff, (*call).recordsPage},
		{get, "/admin/zones/{zone}/history", Staff, (*call).historyPage},
		{get, "/admin/zones/{zone}/history/{serial}", Staff, (*call).versionPage},
		{post, "/admin/zones/{zone}/history/{serial}", Staff, (*call).rollBack},
		{get, "/admin/mirrors", Staff, (*call).mirrorsPage},
		{get, "/admin/tokens", Staff, (*call).tokensPage},
		{post, "/admin/tokens", Staff, (*call).tokensEdit},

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
		{get, "/api/v1/zones/{zone}/records", Staff, (*call).apiRecords},
		{post, "/api/v1/zones/{zone}/changes", Staff, (*call).apiChange},
		{get, "/api/v1/zones/{zone}/history", Staff, (*call).apiHistory},
		{get, "/api/v1/zones/{zone}/history/{serial}", Staff, (*call).apiVersion},
		{post, "/api/v1/zones/{zone}/rollback", Staff, (*call).apiRollback},
		{get, "/api/v1/zones/{zone}/export", Staff, (*call).export},
		{get, "/api/v1/backup", Staff, (*call).backup},
		{get, "/api/v1/tokens", Staff, (*call).apiTokens},
		{post, "/api/v1/tokens", Staff, (*call).apiCreateToken},
		{del, "/api/v1/tokens/{id}", Staff, (*call).apiRevokeToken},
	}
}
