package registrar

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Status is a summary of a zone.
type Status struct {
	ID      string  `json:"zone"`
	Role    string  `json:"role"`             // One of primary and secondary.
	Error   string  `json:"error,omitempty"`  // Why the zone has no version, if it has none.
	Failed  bool    `json:"failed,omitempty"` // It is set if the zone could not be loaded.
	Serial  uint32  `json:"serial"`
	Records int     `json:"records"`
	Bytes   int     `json:"bytes"`
	Blocks  bool    `json:"blocks"`
	Signing Signing `json:"signing"`
}

// Signing is the state of a zone's DNSSEC.
type Signing struct {
	State string   `json:"state"`           // One of unsigned, signing, signed and signed_elsewhere.
	Chain string   `json:"chain,omitempty"` // One of NSEC and NSEC3.
	Keys  []uint16 `json:"key_tags,omitempty"`
	// Expires is when the first of the signatures at the apex runs out.
	Expires time.Time `json:"expires,omitzero"`
}

// Status returns a summary of the zone. It reads only the apex, so it is quick for a zone of any size.
func (z *Zone) Status(now time.Time) Status {
	status := Status{ID: z.ID, Role: "primary", Blocks: z.Blocks, Signing: Signing{State: "unsigned"}}
	if z.Secondary {
		status.Role = "secondary"
	} else if z.Signs {
		status.Signing.State = "signing"
	}

	v, err := z.Current()
	if err != nil {
		status.Failed = errors.Is(err, livezone.ErrFailed)
		if status.Failed {
			// Whoever owns a zone needs the file and the line.
			err = cmp.Or(z.Member.Failure(), err)
		}
		status.Error = err.Error()
		return status
	}
	status.Serial = v.Serial()
	status.Records = v.Size().Records
	status.Bytes = v.Size().Bytes
	if v.Signed() {
		status.Signing = z.signingOf(v.Snapshot, now)
	}
	return status
}

// ZoneFilter chooses zones. The zero value chooses all.
type ZoneFilter struct {
	// Text is a part of the ID.
	Text string
	// OnlyUnserved leaves out the zones that answer.
	OnlyUnserved bool
}

// Statuses describes a page of the actor's zones, by ID, and returns the cursor of the next. An actor who is
// limited to a prefix may not see them.
func (r *Registrar) Statuses(a Actor, filter ZoneFilter, page Page) (found []Status, next string, err error) {
	if !a.OwnsZones() {
		return nil, "", ErrScope
	}
	text := strings.ToLower(filter.Text)
	for _, z := range r.zoneList().all {
		if z.ID < page.Cursor || !a.reachesZone(z.ID) || !strings.Contains(z.ID, text) {
			continue
		}
		if _, err := z.Current(); filter.OnlyUnserved && err == nil {
			continue
		}
		if len(found) == page.Limit {
			return found, z.ID, nil
		}
		found = append(found, z.Status(r.Now()))
	}
	return found, "", nil
}

// signingOf describes a version of the zone that is signed.
func (z *Zone) signingOf(v *zone.Snapshot, now time.Time) Signing {
	signing := Signing{State: "signed", Chain: "NSEC", Expires: signer.ApexExpiry(v, now).UTC()}
	if !z.Signs {
		signing.State = "signed_elsewhere"
	}
	if v.NSEC3Params() != "" {
		signing.Chain = "NSEC3"
	}
	for key := range v.Get(z.Origin, dns.TypeDNSKEY).Records() {
		signing.Keys = append(signing.Keys, keyring.IDOf(key).Tag)
	}
	return signing
}

// Lag is how far a secondary is behind.
type Lag struct {
	Address string `json:"address"`
	State   string `json:"state"` // One of current, behind, ahead and unreachable.
	Error   string `json:"error,omitempty"`
	Serial  uint32 `json:"serial"`
	// Seconds is the age of the oldest change that the secondary lacks. It is nil if the history does not tell.
	Seconds *float64 `json:"lag_seconds,omitempty"`
}

// Lags asks all the secondaries that get NOTIFY for their serials, at the same time.
func (z *Zone) Lags(ctx context.Context) []Lag {
	lags := make([]Lag, len(z.Secondaries))
	var queries sync.WaitGroup
	for i, address := range z.Secondaries {
		queries.Go(func() {
			lag, err := z.measureLag(ctx, address)
			if err != nil {
				lag = Lag{Address: address, State: "unreachable", Error: err.Error()}
			}
			lags[i] = lag
		})
	}
	queries.Wait()
	return lags
}

func (z *Zone) measureLag(ctx context.Context, address string) (Lag, error) {
	remote, err := xfr.Remote{Address: address}.Status(ctx, z.Origin)
	if err != nil {
		return Lag{}, err
	}
	// Our version is read after the reply, or a change in between would put the secondary ahead.
	v, err := z.Current()
	if err != nil {
		return Lag{}, err
	}
	return lagOf(address, remote.Serial, v), nil
}

// lagOf compares the serial of a secondary with our version.
func lagOf(address string, serial uint32, v *authority.Version) Lag {
	lag := Lag{Address: address, Serial: serial}
	switch {
	case serial == v.Serial():
		lag.State = "current"
		lag.Seconds = new(0.0)
	case zone.SerialAfter(serial, v.Serial()):
		lag.State = "ahead"
	default:
		lag.State = "behind"
		if missed, known := v.ChangeAfter(serial); known {
			lag.Seconds = new(time.Since(missed.Time).Round(time.Millisecond).Seconds())
		}
	}
	return lag
}
