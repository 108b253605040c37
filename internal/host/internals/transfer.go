package internals

import (
	"net"
	"net/netip"
	"reflect"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
)

// TransferStanza is one stanza of the transfer plugin.
type TransferStanza struct {
	Zones plugin.Zones
	// To has the servers that may transfer the zones, and that get NOTIFY.
	To []netip.AddrPort
	// ToAnyone is set if the stanza has "to *".
	ToAnyone bool
	// Source is the address to send NOTIFY from. It may be zero.
	Source netip.Addr
}

// TransferStanzas returns the settings of the transfer plugin. The plugin offers no way to ask, so this
// reads its private fields.
func TransferStanzas(t *transfer.Transfer) []TransferStanza {
	var stanzas []TransferStanza
	for _, private := range elements(reflect.ValueOf(t).Elem().FieldByName("xfrs")) {
		private = reflect.Indirect(private)
		stanza := TransferStanza{
			Zones:  texts(private.FieldByName("Zones")),
			Source: address(private.FieldByName("source")),
		}
		for _, text := range texts(private.FieldByName("to")) {
			if text == "*" {
				stanza.ToAnyone = true
			} else if to, err := netip.ParseAddrPort(text); err == nil {
				stanza.To = append(stanza.To, netip.AddrPortFrom(to.Addr().Unmap(), to.Port()))
			}
		}
		stanzas = append(stanzas, stanza)
	}
	return stanzas
}

// address returns that of a net.IP. For a nil one, or anything else, it returns zero.
func address(ip reflect.Value) netip.Addr {
	if !ip.IsValid() || ip.Type() != reflect.TypeFor[net.IP]() {
		return netip.Addr{}
	}
	parsed, _ := netip.AddrFromSlice(ip.Bytes())
	return parsed.Unmap()
}

// elements returns those of a slice. For anything else, such as a field that is gone, it returns none.
func elements(list reflect.Value) []reflect.Value {
	if list.Kind() != reflect.Slice {
		return nil
	}
	all := make([]reflect.Value, list.Len())
	for i := range all {
		all[i] = list.Index(i)
	}
	return all
}

func texts(list reflect.Value) []string {
	var all []string
	for _, element := range elements(list) {
		all = append(all, element.String())
	}
	return all
}
