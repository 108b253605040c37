package lab

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Logger is a logging.Logger that keeps its lines, each with its level in front, as in "INFO: text".
// The zero value is ready for use, and it is safe for concurrent use.
type Logger struct {
	mu    sync.Mutex
	lines []string
}

// Infof implements logging.Logger.
func (l *Logger) Infof(format string, args ...any) { l.add("INFO", format, args) }

// Warningf implements logging.Logger.
func (l *Logger) Warningf(format string, args ...any) { l.add("WARNING", format, args) }

// Errorf implements logging.Logger.
func (l *Logger) Errorf(format string, args ...any) { l.add("ERROR", format, args) }

func (l *Logger) add(level, format string, args []any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lines = append(l.lines, level+": "+fmt.Sprintf(format, args...))
}

// Lines returns all that has been logged, oldest first.
func (l *Logger) Lines() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.lines)
}

// Has reports whether some line contains a text.
func (l *Logger) Has(text string) bool {
	return slices.ContainsFunc(l.Lines(), func(line string) bool { return strings.Contains(line, text) })
}
