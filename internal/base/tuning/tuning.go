// Package tuning sets up Go's runtime for a DNS server with large zones.
package tuning

import "sync"

// Apply tunes the collector and the stacks of the whole process. Only the first call does anything.
var Apply = sync.OnceFunc(func() {
	tuneGC()
	tuneStacks()
})
