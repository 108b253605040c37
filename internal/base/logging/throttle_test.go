package logging

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func admitted(throttle *Throttle, problems ...string) []string {
	return slices.DeleteFunc(problems, func(problem string) bool { return !throttle.Admit(problem) })
}

func TestALastingProblemIsLoggedOnce(t *testing.T) {
	var throttle Throttle
	if throttle.Active() || throttle.Reset() {
		t.Error("a new throttle has a problem")
	}
	got := admitted(&throttle, "disk", "disk", "keys", "keys", "disk")
	if !slices.Equal(got, []string{"disk", "keys", "disk"}) {
		t.Errorf("it admits %q", got)
	}
	if !throttle.Active() || !throttle.Reset() || throttle.Active() {
		t.Error("Reset does not end the problem")
	}
	if !throttle.Admit("disk") {
		t.Error("a problem that has come back is held back")
	}
}

func TestRepeatsAreAdmittedAfterTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := Throttle{Interval: 10 * time.Second, Burst: 3}
		var seconds []int
		for second := range 25 {
			if throttle.Admit("stranger") {
				seconds = append(seconds, second)
			}
			time.Sleep(time.Second)
		}
		if !slices.Equal(seconds, []int{0, 1, 2, 12, 22}) {
			t.Errorf("it admits lines at the seconds %v", seconds)
		}
	})
}
