package internals

import (
	"net"
	"reflect"
	"slices"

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

// Newest returns the instance that has last begun to start, or nil.
func Newest() *caddy.Instance {
	all := caddy.Instances()
	if len(all) == 0 {
		return nil
	}
	return all[len(all)-1]
}

// CloseIfFailed closes the sockets of an instance, which may be nil, if it has failed to start. CoreDNS leaves
// them open, and the kernel would give them a share of the requests to any address that is also served.
func CloseIfFailed(instance *caddy.Instance) {
	if instance == nil || slices.Contains(caddy.Instances(), instance) {
		return
	}
	for _, server := range instance.Servers() {
		sockets := reflect.ValueOf(&server)
		// Nothing was ever written to these, so closing can lose nothing.
		if stream := *privatePlace[net.Listener](sockets, "listener"); stream != nil {
			_ = stream.Close()
		}
		if packets := *privatePlace[net.PacketConn](sockets, "packet"); packets != nil {
			_ = packets.Close()
		}
	}
}
