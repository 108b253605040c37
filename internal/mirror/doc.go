// Package mirror groups the choice among a name's addresses. The mirrorselect plugin and the
// command "waypost probe" are its two users.
//
//   - probe measures addresses, keeps their scores and ranks them.
//   - inventory finds the names in the server's own zones that can be measured before anyone asks.
package mirror
