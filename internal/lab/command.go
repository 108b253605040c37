package lab

import (
	"context"
	"os/exec"
	"strings"
	"time"
)

// Command says how to run a program to its end.
type Command struct {
	Dir string
	// Env is added to the environment.
	Env []string
	// Input is the program's standard input.
	Input string
}

// commandLimit is the longest that a Command may run. It leaves room for compiling CoreDNS.
const commandLimit = 15 * time.Minute

// Try runs a program. It returns all that the program printed, and an error if it failed.
func (c Command) Try(command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commandLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = c.Dir
	cmd.Stdin = strings.NewReader(c.Input)
	cmd.Env = append(cmd.Environ(), c.Env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// Run is Try for a program that must succeed.
func (c Command) Run(t T, command ...string) string {
	t.Helper()
	out, err := c.Try(command...)
	if err != nil {
		t.Fatalf("%q: %v\n%s", command, err, out)
	}
	return out
}
