package dynupdate

import (
	"context"
	"errors"
	"sync"
	"time"
)

// firstWait is how long a start waits for an edit that was made before it, and a
// reload for signing too.
const firstWait = 2 * time.Second

// adopt puts a stanza's shared settings in force, and starts the zone's background
// work. If they are those in force already, work that is under way goes on. It
// fails only for a store that was not in service.
func (s *store) adopt(cfg *config) error {
	old := s.active
	if old != nil && old.agreesWith(cfg) && old.source() == cfg.source() && old.sameRules(cfg) {
		return nil
	}
	s.stopWork()
	s.active = cfg
	ctx, cancel := context.WithCancel(context.Background())
	var work sync.WaitGroup
	s.stopWork = func() {
		cancel()
		work.Wait()
	}
	z := s.zone.Load()
	if z != nil {
		z.SetPolicy(cfg.writing)
		z.Log().Keep(cfg.history)
		if stats := z.Log().Stats(); old == nil && cfg.etcd != nil {
			s.unproven.Store(stats.Last == 0 && stats.Mark == "")
		}
		s.member.Set(z, cfg.etcd, cfg.signing)
	}
	forgetRole(s.name)
	defer work.Go(func() { s.reportSignatures(ctx) })

	if cfg.primaries != nil {
		f := newFollower(s, cfg)
		s.follower.Store(f)
		if z != nil {
			if err := errors.Join(z.Disown(), s.applyRules(cfg)); err != nil {
				log.Errorf("%s: %v", s.name, err)
			}
		}
		work.Go(func() { f.Run(ctx) })
		return nil
	}
	s.follower.Store(nil)
	if m := s.member.Load(); m != nil {
		s.leadTogether(ctx, cfg, m, &work)
		return nil
	}
	return s.lead(ctx, cfg, &work, old == nil)
}

// lead starts the work of a primary: blocks, signatures, and then edits of the file.
func (s *store) lead(ctx context.Context, cfg *config, work *sync.WaitGroup, first bool) error {
	// Wildcards are best derived before the first signing, but need the keys after it.
	var failure error
	needsKeys := s.snapshot().Signed() && cfg.numbers.Fingerprint() != 0
	applyRules := func() {
		if err := s.applyRules(cfg); err != nil && first {
			failure = err
		} else if err != nil {
			log.Error(err)
		}
	}
	if !needsKeys {
		applyRules()
		if failure != nil {
			return failure
		}
	}
	signed, ready, merged := make(chan error, 1), make(chan struct{}), make(chan struct{})
	work.Go(func() { s.keepSigned(ctx, cfg, func(err error) { signed <- err }) })
	work.Go(func() { s.review(cfg) })
	work.Go(func() {
		failure = <-signed
		if needsKeys && (failure == nil || !first) {
			applyRules()
		}
		close(ready)
		if cfg.reload == 0 || failure != nil && first {
			close(merged)
			return
		}
		newEditor(s, cfg).run(ctx, merged)
	})
	// Validators would take an unsigned or expired zone for an attack.
	if first {
		<-ready
		if failure != nil {
			return failure
		}
	}
	select {
	case <-merged:
	case <-time.After(firstWait):
	}
	return nil
}
