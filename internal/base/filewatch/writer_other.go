//go:build !linux

package filewatch

// isOpenForWriting is always false here, because only Linux can tell.
func isOpenForWriting(string) bool { return false }
