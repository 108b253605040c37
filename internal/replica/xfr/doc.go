// Package xfr has both ends of a zone transfer.
//
// For a primary, [Whole] and [Since] make the [Transfer] that answers an AXFR or an IXFR, and
// [Remote.Notify] tells a secondary of a change.
//
// For a secondary, or any other client, a [Remote] is the server at the other end. [Remote.Status]
// asks it for its serial, [Remote.Fetch] transfers a zone from it, and [Remote.Exchange] sends it any
// other request. All of them sign the request and verify the reply, if the Remote has a key. A [Peer]
// finds out the algorithm of that key.
package xfr
