//go:build !linux

package journal

import bolt "go.etcd.io/bbolt"

// releaseMapping does nothing here. Only on Linux are the pages taken out of resident memory.
func releaseMapping(*bolt.Tx) {}
