//go:build unix

package lab

import (
	"strings"
	"syscall"
)

// CoreDNS logs one of these at the end of a reload.
const (
	reloadDone   = "Reloading complete"
	reloadFailed = "[ERROR] SIGUSR1"
)

// Reload gives the server another Corefile, and reports whether the server has accepted it.
func (s *Server) Reload(corefile string) bool {
	oldLength := len(s.Log())
	hasLogged := func(text string) bool { return strings.Contains(s.Log()[oldLength:], text) }

	s.With(Files{"Corefile": corefile}).Signal(syscall.SIGUSR1)
	s.Await("the reload", func() bool { return hasLogged(reloadDone) || hasLogged(reloadFailed) })
	return hasLogged(reloadDone)
}
