package lab

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// Process is a program that the lab has started. It is killed when the test ends.
type Process struct {
	t       T
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
}

// Start runs a command in a directory, and does not wait for it.
func Start(t T, dir string, command ...string) *Process {
	t.Helper()
	p := &Process{
		t:       t,
		cmd:     exec.Command(command[0], command[1:]...),
		logPath: filepath.Join(t.TempDir(), "log"),
		exited:  make(chan struct{}),
	}
	log, err := os.Create(p.logPath)
	Check(t, err)
	defer log.Close()
	p.cmd.Dir = dir
	p.cmd.Stdout = log
	p.cmd.Stderr = log

	Check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ExitCode reports the outcome.
		close(p.exited)
	}()
	t.Cleanup(p.Kill)
	return p
}

// Pid returns the process's id.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Log returns all that the process has printed.
func (p *Process) Log() string { return ReadFile(p.t, p.logPath) }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// ExitCode waits for the process to end, and returns its status.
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

// Await waits until done returns true. If the process ends first, it ends the test with the log.
func (p *Process) Await(what string, done func() bool) {
	p.t.Helper()
	p.AwaitFor(Patience, what, done)
}

// AwaitFor is Await with another limit than Patience.
func (p *Process) AwaitFor(limit time.Duration, what string, done func() bool) {
	p.t.Helper()
	deadline := time.Now().Add(limit)
	for {
		// This comes first, so that done gets one look at all that the process has left behind.
		exited := p.Exited()
		if done() {
			return
		}
		if exited || time.Now().After(deadline) {
			p.t.Fatalf("gave up waiting for %s from %s:\n%s", what, p.cmd.Path, p.Log())
		}
		time.Sleep(pollInterval)
	}
}

// AwaitLog waits until the process has printed text.
func (p *Process) AwaitLog(text string) {
	p.t.Helper()
	p.Await(text, func() bool { return strings.Contains(p.Log(), text) })
}
