// Package web serves the portal's pages and its JSON API. It turns requests into calls of package
// registrar, which has the rules on who may do what.
//
// [New] returns the handler, and [Routes] lists all that it serves. Each request becomes a call, which
// goes through these steps:
//
//  1. The client is worked out, through any declared proxies (client.go).
//  2. The call is admitted, or not, by its bearer token or its session (admit.go, bearer.go, session.go).
//     Only then is its body read.
//  3. The route's handler runs. Those in api_*.go reply with JSON, and those in pages_*.go fill a view
//     for a template (render.go).
//  4. If either step returns an error, that becomes the reply (failure.go).
//
// The templates, the texts of each language and the static files are embedded in the program.
package web
