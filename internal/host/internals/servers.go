package internals

import (
	"reflect"

	"github.com/coredns/caddy"
)

// EditServers lets a function change the list of servers that CoreDNS makes for the Corefile that c has set
// up. An error stops the start. Call it from the callback of OnAllSetUp, since no plugin can find its block
// from then until the servers are made.
func EditServers(c *caddy.Controller, edit func([]caddy.Server) ([]caddy.Server, error)) {
	instance := privateField[*caddy.Instance](reflect.ValueOf(c), "instance")
	place := privatePlace[caddy.Context](reflect.ValueOf(instance), "context")
	*place = &editingContext{Context: *place, place: place, edit: edit}
}

// An editingContext has the place of CoreDNS's own until it is asked for the servers.
type editingContext struct {
	caddy.Context
	place *caddy.Context
	edit  func([]caddy.Server) ([]caddy.Server, error)
}

// MakeServers implements caddy.Context.
func (e *editingContext) MakeServers() ([]caddy.Server, error) {
	*e.place = e.Context
	servers, err := e.Context.MakeServers()
	if err != nil {
		return nil, err
	}
	return e.edit(servers)
}
