// Package mirror groups the choice among a name's addresses. The mirrorselect plugin and the
// command "waypost probe" are its two users.
//
//   - probe measures addresses, keeps their scores and ranks them.
package mirror
