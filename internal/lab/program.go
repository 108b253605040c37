package lab

import (
	"log"
	"os"
	"slices"
)

// Program stands in for a test, so that a benchmark can use the lab.
type Program struct {
	cleanups []func()
}

// Helper implements T.
func (*Program) Helper() {}

// Fatalf cleans up and ends the process.
func (p *Program) Fatalf(format string, args ...any) {
	p.CleanUp()
	log.Fatalf(format, args...)
}

// Cleanup implements T.
func (p *Program) Cleanup(f func()) { p.cleanups = append(p.cleanups, f) }

// TempDir implements T.
func (p *Program) TempDir() string {
	dir, err := os.MkdirTemp("", "waypost-bench")
	Check(p, err)
	p.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// CleanUp runs what was given to Cleanup, the last first.
func (p *Program) CleanUp() {
	for _, f := range slices.Backward(p.cleanups) {
		f()
	}
	p.cleanups = nil
}
