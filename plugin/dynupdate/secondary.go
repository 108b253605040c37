package dynupdate

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const transferAuthor = "transfer"

var ports = regexp.MustCompile(`:\d+`)

// localCopy is a store as a secondary.Copy.
type localCopy struct {
	store *store
	cfg   *config
}

func newFollower(s *store, cfg *config) (f *secondary.Follower) {
	complaints := make(map[secondary.Primary]string) // the last of each primary that is failing
	reportExpiry := func() {
		if left := f.Left(); left > 0 {
			expiry.WithLabelValues(s.name).Set(float64(time.Now().Add(left).Unix()))
		}
	}
	f = secondary.New(secondary.Config{
		Origin: s.origin, Primaries: cfg.primaries, Limits: cfg.limits, Copy: localCopy{s, cfg},
		OnResult: func(from secondary.Primary, kind xfr.Kind, err error) {
			if err != nil {
				refreshes.WithLabelValues(s.name, "failure").Inc()
				// The text has a port of ours, which is another each time.
				if text := ports.ReplaceAllString(err.Error(), ""); complaints[from] != text {
					log.Warningf("Cannot refresh %s from %s: %v", s.name, from.Address, err)
					complaints[from] = text
				}
				return
			}
			if complaints[from] != "" {
				log.Infof("Refreshing %s from %s works again", s.name, from.Address)
			}
			delete(complaints, from)
			refreshes.WithLabelValues(s.name, string(kind)).Inc()
			reportExpiry()
		},
		OnFallback: func(from secondary.Primary, why error) {
			if complaints[from] == "" {
				log.Infof("Asking %s for all of %s, because the IXFR failed: %v", from.Address, s.name, why)
			}
		},
		OnExpiry: func() { log.Errorf("%s has expired, and gets SERVFAIL until a primary confirms it", s.name) },
	})
	expiry.WithLabelValues(s.name).Set(0)
	reportExpiry()
	return f
}

func (c localCopy) Current() *zone.Snapshot {
	if z := c.store.zone.Load(); z != nil {
		return z.Current().Snapshot
	}
	return nil
}

func (c localCopy) Take(from secondary.Primary, got xfr.Received) error {
	err := c.take(from, got)
	if errors.Is(err, authority.ErrStorage) || errors.Is(err, authority.ErrClosed) {
		return fmt.Errorf("%w, %w", secondary.ErrLocal, err)
	}
	return err
}

func (c localCopy) take(from secondary.Primary, got xfr.Received) error {
	s, z := c.store, c.store.zone.Load()
	change := authority.Change{Who: transferAuthor, From: from.Address.String(), Limits: c.cfg.limits}
	switch {
	case s.yielded.Load():
		return authority.ErrClosed
	case z == nil:
		return s.create(c.cfg, zonefile.File{Zone: got.Zone}, change.From)
	case got.Kind == xfr.Incremental:
		return z.Replay(change, got.Diffs)
	}
	err := z.Replace(change, got.Zone)
	if err == nil {
		s.announce(got.Zone, change.From)
	}
	return err
}

func (c localCopy) Expiry() time.Time { return c.store.zone.Load().Log().Stats().Expires }

func (c localCopy) SetExpiry(t time.Time) {
	if err := c.store.zone.Load().Log().SetExpiry(t); err != nil {
		storageErrors.WithLabelValues(c.store.name).Inc()
		log.Errorf("After a restart, %s may expire early: %v", c.store.name, err)
	}
}

// notified answers a NOTIFY for a name in the zone.
func (h *handler) notified(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name zone.Name) *dns.Msg {
	f, sender := h.store.follower.Load(), clientAddress(w)
	key, _ := tsig.ValidatedKeyName(ctx)
	switch {
	case f == nil:
		return refusal(r, "this server is the zone's primary, and takes no NOTIFY")
	case !name.Equal(h.origin) || r.Question[0].Qtype != dns.TypeSOA:
		return reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative, "a NOTIFY must be for the SOA of "+h.zone)
	case !f.Notify(sender, key):
		reason := fmt.Sprintf("%s is not a primary of %s, and did not sign with the key of one", sender, h.zone)
		h.strangers.Do(func() { log.Warningf("Refused a NOTIFY: %s", reason) })
		notifies.WithLabelValues(h.zone, "refused").Inc()
		return refusal(r, reason)
	}
	notifies.WithLabelValues(h.zone, "accepted").Inc()
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	return m
}
