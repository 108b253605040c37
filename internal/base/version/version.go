// Package version tells which Waypost a program was built from.
package version

import (
	"cmp"
	"runtime/debug"
)

// Text returns the module's version, and the commit if the build has noted that. The version of a checkout
// with no tag has the start of the commit too, and ends with +dirty if files were changed.
func Text() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "(unknown)"
	}
	text := cmp.Or(info.Main.Version, "(unknown)")
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			return text + ", commit " + setting.Value
		}
	}
	return text
}
