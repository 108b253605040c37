//go:build !unix

package durable

import "os"

func inheritOwner(*os.File, string) error { return nil }
