package registrar

import (
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
)

// Keys is the DNSSEC keys of a zone that is signed here.
type Keys struct {
	// DS is the record that the parent should have.
	DS   string `json:"ds"`
	Keys []Key  `json:"keys"`
	// Rollover is how far the change of the key-signing key is: settled, spreading, awaiting_ds or retiring.
	Rollover string `json:"rollover"`
}

// Key is one DNSSEC key, without its secret.
type Key struct {
	Tag       uint16 `json:"tag"`
	Role      string `json:"role"`  // One of KSK and ZSK.
	State     string `json:"state"` // One of active, published and unused.
	Algorithm string `json:"algorithm"`
	// Retires is when it stops signing, if that is known.
	Retires time.Time `json:"retires,omitzero"`
}

var rolloverNames = map[keyring.RolloverStage]string{
	keyring.Settled:    "settled",
	keyring.Spreading:  "spreading",
	keyring.AwaitingDS: "awaiting_ds",
	keyring.Retiring:   "retiring",
}

// Keys reads the zone's key files.
func (z *Zone) Keys(now time.Time) (Keys, error) {
	if !z.Signs {
		return Keys{}, Errorf(NotFound, "%s is not signed here", z.ID)
	}
	ring, err := keyring.Load(z.KeyDir, z.Origin, now)
	if err != nil {
		return Keys{}, err
	}
	anchor := ring.Anchor(now)
	if anchor == nil {
		return Keys{}, Errorf(Unavailable, "%s has no key-signing key yet", z.ID)
	}

	keys := Keys{DS: anchor.DSLine(), Rollover: rolloverNames[ring.RolloverStage(now)]}
	for _, k := range ring.Select(func(*keyring.Key) bool { return true }) {
		keys.Keys = append(keys.Keys, describeKey(k, now))
	}
	return keys, nil
}

func describeKey(k *keyring.Key, now time.Time) Key {
	ds := k.DS()
	key := Key{
		Tag:       ds.KeyTag,
		Role:      "ZSK",
		State:     "unused",
		Algorithm: dns.AlgorithmToString[ds.Algorithm],
		Retires:   k.Time(keyring.Inactive).UTC(),
	}
	if k.IsKSK() {
		key.Role = "KSK"
	}
	if k.Active(now) {
		key.State = "active"
	} else if k.Published(now) {
		key.State = "published"
	}
	return key
}
