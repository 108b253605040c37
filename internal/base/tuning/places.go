package tuning

import (
	"os"
	"runtime"
	"sync"
	"time"
)

const (
	// sparePlaces is for the goroutines of a burst of updates, which would otherwise take the places that
	// are meant for the readers of sockets.
	sparePlaces = 8
	// followInterval is the time between two looks at how many cores the process may use.
	followInterval = 30 * time.Second
)

// places has Go run one more goroutine at a time for each thread that blocks on a socket. So a query waits
// only for the kernel, and not for a goroutine that loads or signs a zone. That means raising GOMAXPROCS,
// which the rest of the process must not take for its count of cores.
var places struct {
	mu      sync.Mutex
	readers int
	// cores is what GOMAXPROCS would be. It is 0 while that is not raised.
	cores int
	// hiddenAt is when HidePlaces was called, or zero if ShowPlaces has been called since.
	hiddenAt time.Time
	follower *time.Timer
}

// Cores returns how many cores the process may use.
func Cores() int {
	places.mu.Lock()
	defer places.mu.Unlock()
	if places.cores == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return places.cores
}

// AddReaders notes that some more threads block on sockets, or fewer if the count is negative. A
// GOMAXPROCS in the environment is left as it is.
func AddReaders(count int) {
	if os.Getenv("GOMAXPROCS") != "" {
		return
	}
	places.mu.Lock()
	defer places.mu.Unlock()
	if places.readers == 0 {
		places.cores = runtime.GOMAXPROCS(0)
		places.follower = time.AfterFunc(followInterval, followCores)
	}
	places.readers += count
	if places.readers > 0 {
		raise()
		return
	}
	places.cores = 0
	places.follower.Stop()
	runtime.SetDefaultGOMAXPROCS()
}

func raise() {
	places.hiddenAt = time.Time{}
	total := places.cores + places.readers
	// Under a CPU limit, the spare threads would run on further cores, until the kernel stopped them all.
	if places.cores >= runtime.NumCPU() {
		total += sparePlaces
	}
	runtime.GOMAXPROCS(total)
}

// followCores does what Go stops doing once GOMAXPROCS has been set: it follows changes of the container's
// CPU limit, and of the cores that the process may run on.
func followCores() {
	places.mu.Lock()
	defer places.mu.Unlock()
	if places.readers == 0 {
		return
	}
	places.follower.Reset(followInterval)
	if time.Since(places.hiddenAt) < followInterval {
		return
	}
	runtime.SetDefaultGOMAXPROCS()
	places.cores = runtime.GOMAXPROCS(0)
	raise()
}

// HidePlaces makes GOMAXPROCS the count of cores again, for code that is about to read it. That lasts until
// ShowPlaces is called, or for about a minute.
func HidePlaces() {
	places.mu.Lock()
	defer places.mu.Unlock()
	if places.readers > 0 {
		places.hiddenAt = time.Now()
		runtime.GOMAXPROCS(places.cores)
	}
}

// ShowPlaces undoes HidePlaces.
func ShowPlaces() {
	places.mu.Lock()
	defer places.mu.Unlock()
	if places.readers > 0 {
		raise()
	}
}
