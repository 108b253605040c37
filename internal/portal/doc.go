// Package portal groups the web pages and the JSON API. A request passes through its packages in
// this order:
//
//   - web speaks HTTP: routes, sign-in, pages and JSON.
//   - registrar has every operation, and the rules on who may ask for it.
//   - accounts stores holders, tokens and sessions.
package portal
