package tuning

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPlacesHideAndFollowTheCores(t *testing.T) {
	t.Setenv("GOMAXPROCS", "")
	runtime.SetDefaultGOMAXPROCS()
	cores := runtime.GOMAXPROCS(0)
	expect := func(when string, wantCores int, wantRaised bool) {
		t.Helper()
		if total := runtime.GOMAXPROCS(0); Cores() != wantCores || (total > wantCores) != wantRaised {
			t.Errorf("%s, there are %d cores and %d places", when, Cores(), total)
		}
	}

	AddReaders(2)
	expect("with readers", cores, true)
	HidePlaces()
	followCores()
	expect("when hidden", cores, false)
	ShowPlaces()
	expect("when shown again", cores, true)

	// Go counts the cores that the calling thread may run on. This thread ends with its goroutine.
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		var allowed, first unix.CPUSet
		err := unix.SchedGetaffinity(0, &allowed)
		for core := 0; err == nil && first.Count() == 0; core++ {
			if allowed.IsSet(core) {
				first.Set(core)
				err = unix.SchedSetaffinity(0, &first)
			}
		}
		followCores()
		done <- err
	}()
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	expect("on one core", 1, true)

	AddReaders(-2)
	expect("without readers", cores, false)
}
