//go:build !linux

package filewatch

// isOpenForWriting is always false here, because only Linux can tell.
func isOpenForWriting(string) bool { return false }

// reportsChanges is false, since other systems need an open file for each one that they report on.
func reportsChanges(string) bool { return false }
