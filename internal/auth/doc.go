// Package auth groups the ways in which a request proves who has sent it. What the sender may then
// do is decided in zone/update.
//
//   - tsigkey has shared secrets: their files, and TSIG on requests and replies (RFC 8945).
//   - sig0 verifies public-key signatures on updates (RFC 2931).
package auth
