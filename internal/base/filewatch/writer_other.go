//go:build !linux

package filewatch

func openForWriting(string) bool { return false }
