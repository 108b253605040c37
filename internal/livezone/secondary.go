package livezone

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// transferAuthor is who, in the history, has made the changes that came from a primary.
const transferAuthor = "transfer"

// startSecondary makes the zone follow its primaries. A zone that was a primary until now stops
// signing, and drops its rules.
func (z *Zone) startSecondary(cfg *Config) {
	follower := newFollower(z, cfg)
	z.follower.Store(follower)
	if path := z.writePath.Load(); path != nil {
		if err := errors.Join(path.StopSigning(), z.applyRules(cfg)); err != nil {
			z.log.Errorf("%s: %v", z.name, err)
		}
	}
	z.work.onStop(follower.Stop)
	follower.Start(0)
}

func newFollower(z *Zone, cfg *Config) *secondary.Follower {
	reporter := &refreshReporter{zone: z, failures: make(map[secondary.Primary]*logging.Throttle)}
	for _, primary := range cfg.Primaries {
		reporter.failures[primary] = new(logging.Throttle)
	}
	return secondary.New(secondary.Config{
		Origin:     z.origin,
		Primaries:  cfg.Primaries,
		Limits:     cfg.Limits,
		Copy:       localCopy{zone: z, config: cfg},
		Links:      &z.manager.links,
		OnResult:   reporter.onResult,
		OnFallback: reporter.onFallback,
		OnProgress: z.manager.logProgress,
		OnExpiry:   reporter.onExpiry,
	})
}

// A refreshReporter turns what a follower does into log lines and metrics.
type refreshReporter struct {
	zone     *Zone
	failures map[secondary.Primary]*logging.Throttle
}

var portPattern = regexp.MustCompile(`:\d+`)

func (r *refreshReporter) onResult(from secondary.Primary, kind xfr.Kind, err error) {
	z := r.zone
	if err != nil {
		z.metrics.RefreshFailed(z.Label())
		// The text has this side's port, which would make each repeat look like a new problem.
		problem := portPattern.ReplaceAllString(err.Error(), "")
		if r.failures[from].Admit(problem) && z.manager.admitsLineAbout(from.Address.String()) {
			z.log.Warningf("Cannot refresh %s from %s: %v", z.name, from.Address, err)
		}
		return
	}

	if r.failures[from].Reset() {
		z.log.Infof("Refreshing %s from %s works again", z.name, from.Address)
	}
	z.metrics.Refreshed(z.Label(), kind)
}

func (r *refreshReporter) onFallback(from secondary.Primary, why error) {
	if !r.failures[from].Active() {
		r.zone.log.Infof("Asking %s for all of %s, because the IXFR failed: %v", from.Address, r.zone.name, why)
	}
}

func (r *refreshReporter) onExpiry() {
	r.zone.log.Errorf("%s has expired, and gets SERVFAIL until a primary confirms it", r.zone.name)
}

// A localCopy is a Zone as a secondary.Copy.
type localCopy struct {
	zone   *Zone
	config *Config
}

// Current implements secondary.Copy.
func (c localCopy) Current() *zone.Snapshot { return c.zone.latest() }

// Store implements secondary.Copy.
func (c localCopy) Store(from secondary.Primary, got xfr.Received) error {
	err := c.store(from, got)
	if errors.Is(err, authority.ErrStorage) || errors.Is(err, authority.ErrClosed) {
		return fmt.Errorf("%w, %w", secondary.ErrLocal, err)
	}
	return err
}

func (c localCopy) store(from secondary.Primary, got xfr.Received) error {
	z := c.zone
	if z.retired.Load() {
		return authority.ErrClosed
	}

	change := authority.Change{Who: transferAuthor, From: from.Address.String(), Limits: c.config.Limits}
	path := z.writePath.Load()
	if path == nil {
		options := z.journalOptions(c.config)
		options.Expires = time.Now().Add(min(got.TimeLeft, xfr.TimersOf(got.Zone.SOA()).Expire))
		return z.createJournal(zonefile.File{Zone: got.Zone}, options, change.From)
	}
	if got.Kind == xfr.Incremental {
		return path.Replay(change, got.Diffs)
	}
	if err := path.Replace(change, got.Zone); err != nil {
		return err
	}
	z.announceLoaded(got.Zone, change.From)
	return nil
}

// Expiry implements secondary.Copy.
func (c localCopy) Expiry() time.Time { return c.zone.writePath.Load().Log().Stats().Expires }

// SetExpiry implements secondary.Copy.
func (c localCopy) SetExpiry(t time.Time) {
	z := c.zone
	if err := z.writePath.Load().Log().SetExpiry(t); err != nil {
		z.metrics.StorageFailed(z.Label())
		z.log.Errorf("After a restart, %s may expire early: %v", z.name, err)
	}
}
