package secondary

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/base/progress"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// noKind is the kind of an exchange that has failed.
const noKind xfr.Kind = ""

// A statusReply is the outcome of asking a primary for its serial.
type statusReply struct {
	status xfr.Status
	err    error
}

// peersInOrder lists the primaries as they were given, except that those which are down come last.
func (f *Follower) peersInOrder() []*peer {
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

// refresh asks the primaries for their serials, and fetches what is newer. It leaves out skip, which is
// nil or a primary that has just failed. It reports whether any primary has confirmed the copy.
func (f *Follower) refresh(ctx context.Context, skip *peer) (confirmed bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	// All primaries are asked at once, but their replies are taken in order.
	peers := slices.DeleteFunc(f.peersInOrder(), func(p *peer) bool { return p == skip })
	replies := make([]<-chan statusReply, len(peers))
	for i, p := range peers {
		replies[i] = f.askStatus(ctx, p)
	}

	failures := make(map[*peer]error)
	for i, p := range peers {
		// Once the copy is confirmed, a new NOTIFY need not wait for a primary that may be down.
		var notified <-chan struct{}
		if confirmed && len(replies[i]) == 0 {
			notified = f.notified
		}
		select {
		case <-notified:
			f.wake(nil)
			return true
		case reply := <-replies[i]:
			if reply.err != nil {
				failures[p] = reply.err
			} else if f.actOnStatus(ctx, p, reply.status, confirmed) {
				confirmed = true
			}
		}
	}

	// A primary may allow transfers and no queries, or UDP may be blocked. So as long as none has
	// confirmed the copy, those that gave no serial are asked for a transfer.
	for _, p := range peers {
		if failures[p] == nil {
			continue
		}
		if confirmed {
			f.noteResult(ctx, p, noKind, failures[p])
		} else {
			confirmed = f.transfer(ctx, p)
		}
	}
	return confirmed
}

// askStatus asks a primary for its serial in the background.
func (f *Follower) askStatus(ctx context.Context, p *peer) <-chan statusReply {
	reply := make(chan statusReply, 1)
	go func() {
		status, err := p.Status(ctx, f.Origin)
		reply <- statusReply{status: status, err: err}
	}()
	return reply
}

// actOnStatus does what a primary's serial calls for, and reports whether that primary has confirmed
// the copy.
func (f *Follower) actOnStatus(ctx context.Context, p *peer, status xfr.Status, alreadyConfirmed bool) bool {
	z := f.Copy.Current()
	if f.shouldFetch(z, status.Serial) {
		return f.transfer(ctx, p)
	}
	if status.Serial != z.Serial() && alreadyConfirmed {
		return false // This primary lags behind another, which is no fault.
	}
	return f.noteResult(ctx, p, xfr.UpToDate, f.confirmBy(status))
}

// shouldFetch reports whether a primary's version should replace the copy z, which may be nil. A copy
// that has expired gives way even to an older serial.
func (f *Follower) shouldFetch(z *zone.Snapshot, serial uint32) bool {
	if z == nil || f.wantsAll.Load() {
		return true
	}
	return serial != z.Serial() && (f.TimeLeft() == 0 || zone.SerialAfter(serial, z.Serial()))
}

// confirmBy takes the status of a primary that has nothing newer, and extends the life of the copy by
// it. It returns an error if that primary cannot vouch for the copy.
func (f *Follower) confirmBy(status xfr.Status) error {
	if ours := f.Copy.Current().Serial(); status.Serial != ours {
		return fmt.Errorf("its serial is %d, which is older than our %d", status.Serial, ours)
	}
	f.extendExpiry(status.TimeLeft)
	if f.TimeLeft() == 0 {
		return errors.New("its copy has expired too")
	}
	return nil
}

// noteResult records and reports how an exchange with a primary has ended, unless ctx has cut it short.
// It returns whether the exchange has succeeded.
func (f *Follower) noteResult(ctx context.Context, p *peer, kind xfr.Kind, err error) (ok bool) {
	if err != nil {
		kind = noKind
	}
	if ctx.Err() == nil {
		p.down.Store(err != nil)
		f.OnResult(p.Primary, kind, err)
	}
	return err == nil
}

// transfer brings the copy up to the version of a primary, by IXFR if that works and otherwise by AXFR.
// It reports whether it has succeeded.
func (f *Follower) transfer(ctx context.Context, p *peer) (ok bool) {
	if z := f.Copy.Current(); z != nil && !f.wantsAll.Load() {
		kind, err := f.fetch(ctx, p, xfr.Request{Origin: f.Origin, Have: z.SOA(), Limits: f.Limits})
		if !f.shouldTryAXFR(kind, err) {
			return f.noteResult(ctx, p, kind, err)
		}
		f.OnFallback(p.Primary, err)
	}
	kind, err := f.fetch(ctx, p, xfr.Request{Origin: f.Origin, Limits: f.Limits})
	return f.noteResult(ctx, p, kind, err)
}

// shouldTryAXFR takes the outcome of an IXFR, and reports whether an AXFR could do better.
func (f *Follower) shouldTryAXFR(kind xfr.Kind, err error) bool {
	switch {
	case err == nil, kind == xfr.Full:
		return false
	case kind == xfr.UpToDate:
		return f.TimeLeft() == 0 // A copy that has expired gives way even to an older serial.
	}
	return !wouldStopAnyTransfer(err)
}

// wouldStopAnyTransfer reports whether an error has nothing to do with the form of the transfer.
func wouldStopAnyTransfer(err error) bool {
	return errors.Is(err, xfr.ErrUnreachable) ||
		errors.Is(err, xfr.ErrSilent) ||
		errors.Is(err, xfr.ErrKeyRejected) ||
		errors.Is(err, ErrLocal)
}

// fetch makes one transfer, and stores it if it is newer than the copy. Even with an error, it returns
// the form that the transfer had, if that is known.
func (f *Follower) fetch(ctx context.Context, p *peer, request xfr.Request) (xfr.Kind, error) {
	got, err := p.Fetch(progress.With(ctx, f.OnProgress), request)
	if err != nil {
		return got.Kind, err
	}

	// An AXFR brings the zone whatever its serial, so that has to be checked here.
	z := f.Copy.Current()
	if got.Kind == xfr.UpToDate || (!f.takesAnySerial() && !zone.SerialAfter(got.Serial, z.Serial())) {
		return xfr.UpToDate, f.confirmBy(got.Status)
	}

	if err := f.Copy.Store(p.Primary, got); err != nil {
		return got.Kind, err
	}
	if got.Kind == xfr.Full {
		f.wantsAll.Store(false)
	}
	f.extendExpiry(got.TimeLeft)
	return got.Kind, nil
}
