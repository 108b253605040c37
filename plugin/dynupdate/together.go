package dynupdate

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// joinWait is how long a start waits for the zone to catch up with etcd.
	joinWait   = 5 * time.Second
	rulesRetry = 10 * time.Second
	signerRole = "signer"

	// readyLabel, in front of the zone's name, gets SERVFAIL while the zone is not ready.
	// It is for load balancers, whose health checks are queries.
	readyLabel = zone.Name("\x0e_waypost-ready")
)

var (
	errNotJoined = errors.New("the zone has not been loaded from etcd yet")
	errLagging   = errors.New("the zone may be further behind etcd than etcd_max_lag")
)

// readiness is nil if the zone should get traffic.
func (s *store) readiness() error {
	_, err := s.current()
	if m := s.member.Load(); err == nil && m != nil && !m.Ready() {
		return errLagging
	}
	return err
}

// isReadyName reports whether a name of the zone asks for its readiness.
func (s *store) isReadyName(name zone.Name) bool {
	return len(name) == len(readyLabel)+len(s.origin) && readyLabel.Equal(name[:len(readyLabel)]) && s.member.Load() != nil
}

// leadTogether is lead for one of several primaries. Nothing in it can stop the start, since
// the zone is served without etcd too.
func (s *store) leadTogether(ctx context.Context, cfg *config, m *cluster.Member, work *sync.WaitGroup) {
	m.AwaitFirstTry(joinWait)
	if err := s.applyRules(cfg); err != nil {
		work.Go(func() { s.retryRules(ctx, cfg, m) })
	}
	work.Go(func() { s.review(cfg) })
	work.Go(func() { s.signTogether(ctx, cfg, m) })
	if cfg.reload > 0 {
		work.Go(func() {
			if m.AwaitInStep(ctx) {
				newEditor(s, cfg).run(ctx, make(chan struct{}))
			}
		})
	}
	for start := time.Now(); cfg.signing != nil && m.Joined() && !s.snapshot().Signed() && time.Since(start) < firstWait; {
		time.Sleep(10 * time.Millisecond)
	}
}

func (s *store) signTogether(ctx context.Context, cfg *config, m *cluster.Member) {
	if cfg.signing != nil {
		m.Lead(ctx, signerRole, func(ctx context.Context) {
			if !m.LacksKeys() { // or the role goes to the next
				s.keepSigned(ctx, cfg, func(error) {})
			}
		})
	} else if m.AwaitInStep(ctx) && s.signing(cfg).Own() && m.Unwanted(ctx, signerRole) {
		// Of several stanzas, the last to lose its sign takes the signatures away.
		s.keepSigned(ctx, cfg, func(error) {})
	}
}

// retryRules is for blocks that had to wait for etcd, or for the zone's keys.
func (s *store) retryRules(ctx context.Context, cfg *config, m *cluster.Member) {
	for pause, complaint := time.Second/4, ""; sleep(ctx, pause) && m.AwaitInStep(ctx); pause = min(2*pause, rulesRetry) {
		err := s.applyRules(cfg)
		if err == nil {
			return
		} else if err.Error() != complaint && pause >= time.Second {
			complaint = err.Error()
			log.Error(err)
		}
	}
}
