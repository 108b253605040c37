package secondary

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// inOrder lists the primaries as they were given, with those that failed last.
func (f *Follower) inOrder() []*peer {
	var up, down []*peer
	for _, p := range f.peers {
		if p.down.Load() {
			down = append(down, p)
		} else {
			up = append(up, p)
		}
	}
	return append(up, down...)
}

// refresh asks every primary but one that has just failed for its serial, and
// fetches what is newer. It reports whether one of them has confirmed the copy.
func (f *Follower) refresh(ctx context.Context, failed *peer) (ok bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		xfr.Status
		err error
	}
	peers := slices.DeleteFunc(f.inOrder(), func(p *peer) bool { return p == failed })
	answers := make([]chan answer, len(peers))
	for i, p := range peers {
		answers[i] = make(chan answer, 1)
		go func() {
			status, err := p.Status(ctx, f.Origin)
			answers[i] <- answer{status, err}
		}()
	}

	silent := make(map[*peer]error)
	for i, p := range peers {
		var notified <-chan struct{}
		if ok && len(answers[i]) == 0 { // news need not wait for a primary that is down
			notified = f.notified
		}
		select {
		case <-notified:
			f.wake(nil)
			return true
		case a := <-answers[i]:
			switch z := f.Copy.Current(); {
			case a.err != nil:
				silent[p] = a.err
			case z == nil || a.Serial != z.Serial() && (f.Left() == 0 || zone.SerialAfter(a.Serial, z.Serial())):
				ok = f.transfer(ctx, p) || ok
			case a.Serial == z.Serial() || !ok: // one may lag behind another
				ok = f.report(ctx, p, xfr.UpToDate, f.compare(a.Status)) || ok
			}
		}
	}
	// A primary may allow transfers and no queries, or UDP may be blocked.
	for _, p := range peers {
		if err := silent[p]; err != nil && ok {
			f.report(ctx, p, "", err)
		} else if err != nil {
			ok = f.transfer(ctx, p)
		}
	}
	return ok
}

// compare takes the status of a primary that has nothing newer.
func (f *Follower) compare(status xfr.Status) error {
	if ours := f.Copy.Current().Serial(); status.Serial != ours {
		return fmt.Errorf("its serial is %d, which is older than our %d", status.Serial, ours)
	}
	f.confirm(status.Left)
	if f.Left() == 0 {
		return errors.New("its copy has expired too")
	}
	return nil
}

func (f *Follower) report(ctx context.Context, p *peer, kind xfr.Kind, err error) (ok bool) {
	if err != nil {
		kind = ""
	}
	if ctx.Err() == nil {
		p.down.Store(err != nil)
		f.OnResult(p.Primary, kind, err)
	}
	return err == nil
}

// transfer brings the copy up to a primary's, by IXFR if that works.
func (f *Follower) transfer(ctx context.Context, p *peer) (ok bool) {
	want := xfr.Want{Origin: f.Origin, Limits: f.Limits}
	if z := f.Copy.Current(); z != nil {
		want.Have = z.SOA()
		kind, err := f.fetch(ctx, p, want)
		if !f.needsWhole(kind, err) {
			return f.report(ctx, p, kind, err)
		}
		f.OnFallback(p.Primary, err)
		want.Have = zone.Record{}
	}
	kind, err := f.fetch(ctx, p, want)
	return f.report(ctx, p, kind, err)
}

// needsWhole reports whether an AXFR could do what an IXFR did not.
func (f *Follower) needsWhole(kind xfr.Kind, err error) bool {
	if err == nil || kind == xfr.Full {
		return false
	}
	if kind == xfr.UpToDate {
		return f.Left() == 0 // an expired copy gives way even to an older serial
	}
	return !errors.Is(err, xfr.ErrUnreachable) && !errors.Is(err, xfr.ErrSilent) && !errors.Is(err, errKey) && !errors.Is(err, ErrLocal)
}

func (f *Follower) fetch(ctx context.Context, p *peer, want xfr.Want) (xfr.Kind, error) {
	got, err := p.Fetch(ctx, want)
	if err != nil {
		return got.Kind, err
	}
	if z := f.Copy.Current(); got.Kind == xfr.UpToDate || f.Left() > 0 && !zone.SerialAfter(got.Serial, z.Serial()) {
		return xfr.UpToDate, f.compare(got.Status)
	}
	if err := f.Copy.Take(p.Primary, got); err != nil {
		return got.Kind, err
	}
	f.confirm(got.Left)
	return got.Kind, nil
}
