package dynupdate

import (
	"reflect"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
)

// Live implements contract.Dynamic.
func (h *handler) Live() contract.Zone {
	z := contract.Zone{
		Store: liveStore{h.store}, Origin: h.origin.Lower(), View: h.server.ViewName, Database: h.database, Limits: h.limits,
		Secondary: h.primaries != nil, Signs: h.signing != nil, Etcd: h.etcd, Blocks: stores.settings(h.store).numbers.Fingerprint() != 0,
	}
	if t, ok := h.server.Handler("transfer").(*transfer.Transfer); ok {
		z.Secondaries = notified(t, h.zone)
	}
	return z
}

// notified reads the addresses that the transfer plugin has for a zone. It offers no
// way to ask, so a test guards the names of its fields.
func notified(t *transfer.Transfer, zone string) (addresses []string) {
	texts := func(list reflect.Value) (all []string) {
		for i := 0; list.Kind() == reflect.Slice && i < list.Len(); i++ {
			if text := list.Index(i).String(); text != "*" {
				all = append(all, text)
			}
		}
		return all
	}
	stanzas, longest := reflect.ValueOf(t).Elem().FieldByName("xfrs"), ""
	for i := 0; stanzas.Kind() == reflect.Slice && i < stanzas.Len(); i++ {
		stanza := reflect.Indirect(stanzas.Index(i))
		if match := plugin.Zones(texts(stanza.FieldByName("Zones"))).Matches(zone); len(match) > len(longest) {
			addresses, longest = texts(stanza.FieldByName("to")), match
		}
	}
	return addresses
}

type liveStore struct{ *store }

func (s liveStore) Current() (*authority.Version, error) { return s.current() }

func (s liveStore) Apply(c authority.Change) error { return s.apply(c) }

func (s liveStore) Backup(path string) error {
	z := s.zone.Load()
	if z == nil {
		return errNoCopy
	}
	return z.Log().Backup(path)
}
