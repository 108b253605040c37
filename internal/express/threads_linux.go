package express

import (
	"os"
	"runtime"
	"sync"
)

// spareThreads is for the goroutines of a burst of updates, which would otherwise take the places that
// are meant for the sockets.
const spareThreads = 8

// threads has Go run one more goroutine at a time for each socket. So a query waits only for the kernel,
// and not for a goroutine that loads or signs a zone. It belongs to the process, as GOMAXPROCS does.
var threads threadBudget

type threadBudget struct {
	mu sync.Mutex
	// cores is what GOMAXPROCS was before the first change.
	cores   int
	sockets int
}

// adjust notes that the count of open sockets has changed by some amount, which may be 0. It returns
// the count of cores. A GOMAXPROCS in the environment is left as it is.
func (b *threadBudget) adjust(change int) (cores int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.cores == 0 {
		b.cores = runtime.GOMAXPROCS(0)
	}
	b.sockets += change

	if os.Getenv("GOMAXPROCS") == "" {
		total := b.cores
		if b.sockets > 0 {
			total += b.sockets + spareThreads
		}
		runtime.GOMAXPROCS(total)
	}
	return b.cores
}
