// Package authority is the one write path of a zone. Updates, hand edits, inbound transfers and the
// signer's work all take it:
//
//	queue -> edit -> blocks -> serial -> sign -> limits -> order -> journal -> publish -> reply
//
// One goroutine takes every change that is waiting, runs each in its own transaction on the result
// of the one before, and makes the whole batch durable with one commit. Readers load a pointer to
// the current [Version], and never wait for any of this.
//
// [New] starts the path, [Zone.Apply] sends a change along it, and [Zone.Close] ends it. The stages
// that each transaction passes after its edit are listed in stages.go. The order is a stage only
// for a zone with several primaries; see [Order].
package authority
