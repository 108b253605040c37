package lab

import "testing"

// Among so many ports, chance alone would all but surely repeat one.
func TestNoPortIsGivenTwice(t *testing.T) {
	given := map[int]bool{}
	for range 400 {
		port := FreePort(t)
		if given[port] {
			t.Fatalf("port %d was given twice", port)
		}
		given[port] = true
	}
}
