package livezone

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/cluster"
)

const (
	// joinWait is how long a start waits for the zone to catch up with etcd.
	joinWait = 5 * time.Second
	// signerRole is the name in etcd of the role whose holder does the timed DNSSEC work.
	signerRole = "signer"

	// The pause between attempts to apply the rules doubles from the first of these to the second.
	firstRulesPause = time.Second / 4
	maxRulesPause   = 10 * time.Second
	// Failures are expected at first, and are logged only once the pause has grown to this.
	loggedRulesPause = time.Second
)

// startClusteredPrimary starts the work of one of several primaries. Nothing in it can stop the
// start, since the zone is served even while etcd is away.
func (z *Zone) startClusteredPrimary(cfg *Config, member *cluster.Member) {
	member.AwaitFirstTry(joinWait)
	if err := z.applyRules(cfg); err != nil {
		z.work.start(func(ctx context.Context) { z.retryRules(ctx, cfg, member) })
	}
	z.warnOfUnusableRecords(cfg)

	if cfg.Signing != nil {
		z.work.onStop(z.signWhileLeader(cfg, member))
	} else {
		work := z.work
		work.start(func(ctx context.Context) { work.onStop(z.unsignIfLast(ctx, cfg, member)) })
	}
	if cfg.mergesEdits() {
		work := z.work
		work.start(func(ctx context.Context) {
			if member.AwaitInStep(ctx) {
				work.onStop(startEditor(ctx, z, cfg, nil).stop)
			}
		})
	}

	if cfg.Signing != nil && member.Joined() {
		z.awaitSignatures(settleWait)
	}
}

// awaitSignatures waits until some primary has signed the zone, or else for a timeout.
func (z *Zone) awaitSignatures(timeout time.Duration) {
	deadline := time.After(timeout)
	for {
		version := z.writePath.Load().Current()
		if version.Signed() {
			return
		}
		select {
		case <-version.Superseded():
		case <-deadline:
			return
		}
	}
}

// signWhileLeader does the timed DNSSEC work whenever this primary has the signer's role.
func (z *Zone) signWhileLeader(cfg *Config, member *cluster.Member) (resign func()) {
	return member.Stand(signerRole, func(ctx context.Context) (stop func()) {
		// The role passes to the next primary, which may have the keys.
		if member.LacksKeys() {
			return nil
		}
		// The signer goes on trying, and logs its failures itself.
		stop, _ = z.startSigning(ctx, cfg)
		return stop
	})
}

// unsignIfLast removes the primaries' signatures if none of the others is still set to sign. So the
// operator can take sign out of one Corefile after another.
func (z *Zone) unsignIfLast(ctx context.Context, cfg *Config, member *cluster.Member) (stop func()) {
	target := z.forSigner(cfg)
	if member.AwaitInStep(ctx) && target.HasOwnSignatures() && member.HasNoCandidate(ctx, signerRole) {
		return z.startUnsigning(target)
	}
	return func() {}
}

// retryRules goes on trying to derive wildcards that had to wait for etcd, or for the zone's keys.
func (z *Zone) retryRules(ctx context.Context, cfg *Config, member *cluster.Member) {
	var failures logging.Throttle
	pause := firstRulesPause
	for wait.Sleep(ctx, pause) && member.AwaitInStep(ctx) {
		err := z.applyRules(cfg)
		if err == nil {
			return
		}
		if pause >= loggedRulesPause && failures.Admit(err.Error()) {
			z.log.Errorf("%v", err)
		}
		pause = min(2*pause, maxRulesPause)
	}
}
