// Package probe measures how quickly addresses respond, and chooses among them.
//
// A [Table] answers from what it already knows, and measures in the background
// by a [Plan]. It is the only way to the network, and sends nothing to an
// address that its [Guard] forbids. A [Rule] ranks the scores, and a [Pool]
// shares tables within a process.
package probe
