package registrar

import (
	"context"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Status is a zone at a glance.
type Status struct {
	ID      string  `json:"zone"`
	Role    string  `json:"role"` // primary or secondary
	Error   string  `json:"error,omitempty"`
	Serial  uint32  `json:"serial"`
	Records int     `json:"records"`
	Bytes   int     `json:"bytes"`
	Blocks  bool    `json:"blocks"`
	Signing Signing `json:"signing"`
}

// Signing is the state of a zone's DNSSEC.
type Signing struct {
	State string   `json:"state"` // unsigned, signing, signed or signed_elsewhere
	Chain string   `json:"chain,omitempty"`
	Keys  []uint16 `json:"key_tags,omitempty"`
	// Expires is the end of the first signature at the apex.
	Expires time.Time `json:"expires,omitzero"`
}

// Status reads only the zone's apex.
func (z *Zone) Status(now time.Time) Status {
	s := Status{ID: z.ID, Role: "primary", Blocks: z.Blocks, Signing: Signing{State: "unsigned"}}
	if z.Secondary {
		s.Role = "secondary"
	} else if z.Signs {
		s.Signing.State = "signing"
	}
	v, err := z.Current()
	if err != nil {
		s.Error = err.Error()
		return s
	}
	s.Serial, s.Records, s.Bytes = v.Serial(), v.Size().Records, v.Size().Bytes
	if !v.Signed() {
		return s
	}
	s.Signing = Signing{State: "signed", Chain: "NSEC", Expires: signer.ApexExpiry(v.Snapshot, now).UTC()}
	if !z.Signs {
		s.Signing.State = "signed_elsewhere"
	}
	if v.Hashing() != "" {
		s.Signing.Chain = "NSEC3"
	}
	for key := range v.Get(z.Origin, dns.TypeDNSKEY).Records() {
		s.Signing.Keys = append(s.Signing.Keys, keyring.IDOf(key).Tag)
	}
	return s
}

// Lag is how far a secondary is behind.
type Lag struct {
	Address string `json:"address"`
	State   string `json:"state"` // current, behind, ahead or unreachable
	Error   string `json:"error,omitempty"`
	Serial  uint32 `json:"serial"`
	// Seconds is the age of the oldest change that it lacks, if the history has that.
	Seconds *float64 `json:"lag_seconds,omitempty"`
}

// Lags asks each secondary that gets NOTIFY for its serial.
func (z *Zone) Lags(ctx context.Context) []Lag {
	lags := make([]Lag, len(z.Secondaries))
	var asking sync.WaitGroup
	for i, address := range z.Secondaries {
		asking.Go(func() {
			status, err := xfr.Remote{Address: address}.Status(ctx, z.Origin)
			var v *authority.Version
			if err == nil {
				v, err = z.Current()
			}
			if err != nil {
				lags[i] = Lag{Address: address, State: "unreachable", Error: err.Error()}
			} else {
				lags[i] = lagOf(address, status.Serial, v)
			}
		})
	}
	asking.Wait()
	return lags
}

func lagOf(address string, serial uint32, v *authority.Version) Lag {
	lag := Lag{Address: address, State: "behind", Serial: serial}
	switch next, known := v.ChangeAfter(serial); {
	case serial == v.Serial():
		lag.State, lag.Seconds = "current", new(0.0)
	case zone.SerialAfter(serial, v.Serial()):
		lag.State = "ahead"
	case known:
		lag.Seconds = new(time.Since(next.Time).Round(time.Millisecond).Seconds())
	}
	return lag
}
