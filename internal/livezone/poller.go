package livezone

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/schedule"
)

// A poller is a task that looks at files. While those are at rest it runs at its interval or, if the
// process has many pollers, only when the kernel reports a change.
type poller struct {
	task     *schedule.Task
	post     *filewatch.Post
	interval time.Duration
}

// newPoller returns a poller whose task has not been started.
func (m *Manager) newPoller(
	lane *schedule.Lane, interval time.Duration, work func(context.Context) schedule.Next,
) *poller {
	task := lane.NewTask(work)
	return &poller{task: task, post: m.files.Join(task.Wake), interval: interval}
}

// soon returns the plan for files that are changing. They count as at rest only if they look the same
// after a whole interval.
func (p *poller) soon() schedule.Next { return schedule.Next{Delay: p.interval, Pause: p.interval} }

// whenChanged returns the plan for files that are at rest.
func (p *poller) whenChanged(places []filewatch.Place) schedule.Next {
	return schedule.Next{Delay: schedule.Spread(p.post.NextPoll(p.interval, places))}
}

// after returns the plan that follows a poll of some files.
func (p *poller) after(files *filewatch.Watcher) schedule.Next {
	if files.Changed() {
		return p.soon()
	}
	return p.whenChanged(filewatch.PlacesOf(files.Paths()))
}

func (p *poller) stop() {
	p.task.Stop()
	p.post.Leave()
}
