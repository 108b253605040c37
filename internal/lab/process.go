package lab

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// Process is a program that the lab started, and ends with the test.
type Process struct {
	t      T
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// Start runs a command in a directory.
func Start(t T, dir string, command ...string) *Process {
	t.Helper()
	p := &Process{t: t, cmd: exec.Command(command[0], command[1:]...), log: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{})}
	log, err := os.Create(p.log)
	Check(t, err)
	defer log.Close()
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, log, log
	Check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ExitCode has the outcome
		close(p.exited)
	}()
	t.Cleanup(p.Kill)
	return p
}

// Pid returns the process's id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Log returns all that the process has printed.
func (p *Process) Log() string { return ReadFile(p.t, p.log) }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// ExitCode waits for the process to end.
func (p *Process) ExitCode() int {
	p.t.Helper()
	Eventually(p.t, p.cmd.Path+" to end", p.Exited)
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill ends the process with no warning.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Stop asks the process to end, and expects it to do so cleanly.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	if code := p.ExitCode(); code != 0 {
		p.t.Fatalf("%s ended with status %d:\n%s", p.cmd.Path, code, p.Log())
	}
}

// Await waits until done holds, and fails with the log if the process ends first.
func (p *Process) Await(what string, done func() bool) {
	p.t.Helper()
	p.AwaitFor(Patience, what, done)
}

// AwaitFor is Await with another limit than Patience.
func (p *Process) AwaitFor(limit time.Duration, what string, done func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(10 * time.Millisecond) {
		exited := p.Exited()
		if done() {
			return
		}
		if exited || time.Now().After(deadline) {
			p.t.Fatalf("gave up waiting for %s from %s:\n%s", what, p.cmd.Path, p.Log())
		}
	}
}

// AwaitLog waits until the process has printed text.
func (p *Process) AwaitLog(text string) {
	p.t.Helper()
	p.Await(text, func() bool { return strings.Contains(p.Log(), text) })
}

// Command is a program to run to its end.
type Command struct {
	Dir   string
	Env   []string // added to the environment
	Input string
}

// commandLimit leaves room for compiling CoreDNS.
const commandLimit = 15 * time.Minute

// Try returns all that the program printed, and whether it failed.
func (c Command) Try(command ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), commandLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Stdin = c.Dir, strings.NewReader(c.Input)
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
