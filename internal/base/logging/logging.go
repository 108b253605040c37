// Package logging lets a package write to the server's log without knowing CoreDNS, and keeps a
// line from filling that log.
package logging

// Logger takes the lines of a package. The logger that CoreDNS gives a plugin is one.
type Logger interface {
	Infof(format string, args ...any)
	Warningf(format string, args ...any)
	Errorf(format string, args ...any)
}
