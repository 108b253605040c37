//go:build !unix

package durable

import "os"

// inheritOwner does nothing here, since only Unix has a root user.
func inheritOwner(*os.File, string) error { return nil }
