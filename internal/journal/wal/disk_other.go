//go:build !linux

package wal

func (f osFile) Flush() error { return f.Sync() }

// FitsBeside reports whether a log beside a file would last as long as that.
func FitsBeside(string) bool { return true }
