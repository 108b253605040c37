package instance

import (
	"slices"

	"github.com/coredns/caddy"
)

// A check is a reading of the Corefile that only looks for faults.
type check struct {
	searches []func() []error
}

type checkKey struct{}

// MarkAsCheck declares that the instance which c is setting up will never start. Call the function that
// it returns once all plugins are set up and the servers are made. That gives the faults of OnCheck.
func MarkAsCheck(c *caddy.Controller) (findFaults func() []error) {
	marked := new(check)
	c.Set(checkKey{}, marked)
	return func() []error {
		var faults []error
		for _, search := range marked.searches {
			faults = append(faults, search()...)
		}
		return slices.DeleteFunc(faults, func(fault error) bool { return fault == nil })
	}
}

// IsCheck reports whether the Corefile is only being checked, perhaps beside a server that runs it.
func IsCheck(c *caddy.Controller) bool { return c.Get(checkKey{}) != nil }

// OnCheck has a search run in a check, at the point where a start would run the startup callbacks. It
// must bind and write nothing. Its result may have nil errors.
func OnCheck(c *caddy.Controller, search func() []error) {
	if marked, ok := c.Get(checkKey{}).(*check); ok {
		marked.searches = append(marked.searches, search)
	}
}
