package cluster

import (
	"reflect"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

// Membership is a zone's place among several primaries, which a reload may change. The zero value
// is that of a zone whose only primary is this server.
type Membership struct {
	member atomic.Pointer[Member]
}

// Member returns the zone's member, or nil if this server is its only primary.
func (ms *Membership) Member() *Member { return ms.member.Load() }

// Set has a zone follow the order in etcd or, with a nil config, its own. Signing is nil unless
// this server signs the zone. A member whose settings are unchanged goes on undisturbed.
//
// The zone takes updates throughout. Only one call may run at a time.
func (ms *Membership) Set(hub *Hub, z *authority.Zone, config *Config, signing *signer.Policy, label Label) {
	old := ms.Member()
	if config == nil {
		if old != nil {
			ms.member.Store(nil)
			z.SetOrder(nil)
			old.stop()
		}
		return
	}
	isSame := old != nil && reflect.DeepEqual(old.Config, *config) && reflect.DeepEqual(old.keys.policy, signing)
	if isSame && old.label == label {
		return
	}

	m := newMember(hub, z, *config, signing, label)
	z.SetOrder(m)
	ms.member.Store(m)
	if old != nil {
		old.stop()
	}
	m.start()
}

// Leave ends the membership of a zone that is about to close. The zone takes no more updates.
func (ms *Membership) Leave() {
	if m := ms.member.Swap(nil); m != nil {
		m.stop()
	}
}
