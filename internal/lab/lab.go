package lab

import (
	"fmt"
	"time"
)

// T is the part of testing.TB that the lab needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
	TempDir() string
}

// Patience is how long the lab waits for anything. It is generous, since only a test that fails waits
// for all of it.
const Patience = 2 * time.Minute

// pollInterval is the pause between two looks at something that is awaited.
const pollInterval = 10 * time.Millisecond

// Check ends the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Eventually waits until done returns true. What names the awaited thing if that takes too long.
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(pollInterval)
	}
}

// These are the name and the secret of the TSIG key that the lab's servers and clients share.
const (
	KeyName   = "lab-key."
	KeySecret = "bGFiLWtleS1mb3ItbG9vcGJhY2stdGVzdHMtb25seSE="
)

// KeyFile is the key in the format of BIND, nsupdate and the tsig plugin.
var KeyFile = fmt.Sprintf("key %q {\n\talgorithm hmac-sha256;\n\tsecret %q;\n};\n", KeyName, KeySecret)
