//go:build linux

package main

import (
	"time"

	"github.com/prometheus/procfs"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	bytesPerMB = 1e6

	// A server is idle once it uses less than idleCPUSeconds during an idleWindow.
	idleWindow     = 200 * time.Millisecond
	idleCPUSeconds = 0.025
)

// processes returns the server's own process, followed by all that descend from it. NSD has several.
func (s *subject) processes() []procfs.Proc {
	if s.knownProcesses != nil {
		return s.knownProcesses
	}
	all, err := procfs.AllProcs()
	lab.Check(s.T, err)

	var family []procfs.Proc
	childrenOf := map[int][]procfs.Proc{}
	for _, p := range all {
		stat, err := p.Stat()
		if err != nil {
			continue // The process has ended since it was listed.
		}
		if p.PID == s.Pid() {
			family = append(family, p)
		} else {
			childrenOf[stat.PPID] = append(childrenOf[stat.PPID], p)
		}
	}
	// The list grows during the loop, so that the children of children are found too.
	for i := 0; i < len(family); i++ {
		family = append(family, childrenOf[family[i].PID]...)
	}
	s.knownProcesses = family
	return family
}

// memoryUse is a resident set, as it is now and at its largest so far.
type memoryUse struct {
	nowMB  float64
	peakMB float64
}

// memory returns the server's resident set. Its processes share their pages, so the largest counts.
func (s *subject) memory() memoryUse {
	var use memoryUse
	for _, p := range s.processes() {
		status, err := p.NewStatus()
		lab.Check(s.T, err)
		use.nowMB = max(use.nowMB, float64(status.VmRSS)/bytesPerMB)
		use.peakMB = max(use.peakMB, float64(status.VmHWM)/bytesPerMB)
	}
	return use
}

// cpuSeconds returns the CPU time that the server has used so far, in the kernel too.
func (s *subject) cpuSeconds() float64 {
	used := 0.0
	for _, p := range s.processes() {
		stat, err := p.Stat()
		lab.Check(s.T, err)
		used += stat.CPUTime()
	}
	return used
}

// awaitIdle waits for the end of work in the background, which would count against the next server.
func (s *subject) awaitIdle() {
	s.Await("calm", func() bool {
		before := s.cpuSeconds()
		time.Sleep(idleWindow)
		return s.cpuSeconds()-before < idleCPUSeconds
	})
}
