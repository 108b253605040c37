package livezone

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/base/textfile"
)

const (
	// recoveryPoll is how often the files of a failed zone are looked at, unless its stanza has a shorter Reload.
	recoveryPoll = time.Second
	// Not every cause shows in those files. So the zone is also tried after a pause, which doubles from
	// the first of these to the second.
	firstRecoveryPause = 2 * time.Second
	maxRecoveryPause   = time.Minute
	// recoveryRest is how many times as long as a failed attempt the pause after it is at least.
	recoveryRest = 50
)

// A recovery tries a zone that has failed, until it works.
type recovery struct {
	member *Member
	poller *poller
	files  *filewatch.Watcher

	pause   time.Duration
	nextTry time.Time
}

func startRecovery(m *Member) *recovery {
	r := &recovery{member: m, pause: firstRecoveryPause, nextTry: time.Now().Add(firstRecoveryPause)}
	r.files = filewatch.New(r.paths())
	r.files.ConfirmRead(r.paths())

	interval := recoveryPoll
	if reload := m.config.Reload; reload > 0 {
		interval = min(reload, interval)
	}
	r.poller = m.set.manager.newPoller(m.set.manager.fileLane(), interval, r.run)
	r.poller.task.StartAfter(interval)
	return r
}

// paths returns the files that are most likely to be mended.
func (r *recovery) paths() []string {
	paths := []string{r.member.config.File, r.member.config.Database}
	if fault, ok := errors.AsType[*textfile.Error](r.member.Failure()); ok {
		paths = append(paths, fault.Path)
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" })
}

func (r *recovery) run(context.Context) schedule.Next {
	if r.member.Failure() == nil {
		return schedule.Next{}
	}
	isEdited := r.files.Due()
	isTime := !r.files.Changed() && !time.Now().Before(r.nextTry)
	if (isEdited || isTime) && r.files.FileOpenForWriting() == "" {
		r.files.ConfirmRead(r.files.Paths())
		start := time.Now()
		if r.member.tryAgain() {
			return schedule.Next{}
		}
		r.pause = min(2*r.pause, maxRecoveryPause)
		r.nextTry = time.Now().Add(max(r.pause, recoveryRest*time.Since(start)))
		if paths := r.paths(); len(paths) > len(r.files.Paths()) {
			r.files.ConfirmRead(paths)
		}
	}

	next := r.poller.after(r.files)
	next.Delay = min(next.Delay, max(time.Until(r.nextTry), r.poller.interval))
	return next
}

// stop ends the attempts. It does nothing for a nil recovery.
func (r *recovery) stop() {
	if r != nil {
		r.poller.stop()
	}
}
