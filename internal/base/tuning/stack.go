package tuning

import "runtime"

// These are the number of idle goroutines, and the bytes that each keeps on its stack.
const (
	ballastGoroutines = 256
	ballastFrame      = 6 << 10
)

// tuneStacks makes new goroutines start with 8 KiB of stack instead of 2 KiB.
// CoreDNS runs each UDP query in a new goroutine, and copying its stack twice as
// it grows takes a fifth of the query's time. Go has no setting for this, but
// starts goroutines with the average stack that the last collection saw. So
// idle goroutines with large stacks hold that average up, at a cost of 2 MiB.
func tuneStacks() {
	parked := make(chan struct{})
	for range ballastGoroutines {
		go park(parked)
		<-parked
	}
	runtime.GC()
}

// park grows its goroutine's stack, says so on a channel, and then blocks for ever.
func park(parked chan<- struct{}) {
	var frame [ballastFrame]byte
	parked <- struct{}{}
	<-make(chan struct{})
	runtime.KeepAlive(&frame)
}
