// Package schedule runs the timed work of many zones on a few goroutines.
//
// A [Task] is work that comes again. While it waits it has a timer at most, and no goroutine. Each task
// belongs to a [Lane], which bounds how many run at once. Work that can hang on one peer gets a lane for
// that peer, so that it holds up no other.
package schedule

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

// Scheduler has the lanes of a process. The zero value is ready for use, and it is safe for concurrent use.
type Scheduler struct {
	mu    sync.Mutex
	lanes map[string]*Lane
}

// Lane returns the lane with a name. Width is how many tasks may run in it at once, and counts only in
// the first call.
func (s *Scheduler) Lane(name string, width int) *Lane {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lanes == nil {
		s.lanes = make(map[string]*Lane)
	}
	if s.lanes[name] == nil {
		s.lanes[name] = &Lane{width: width}
	}
	return s.lanes[name]
}

// Lane is a queue of tasks that are due.
type Lane struct {
	width int

	// mu guards the fields below, and those of the lane's tasks.
	mu      sync.Mutex
	workers int
	// Tasks that were woken go before those whose timers have run out, since somebody waits for them.
	woken []*Task
	timed []*Task
}

// Next says when a task is to run again. With the zero value, it runs only if it is woken.
type Next struct {
	// Delay, unless it is 0, is the time after which the task runs even if nothing has woken it.
	Delay time.Duration
	// Pause is the time for which the task does not run, even if it is woken.
	Pause time.Duration
}

// Spread shortens a delay by up to a tenth, so that tasks which have started together drift apart.
func Spread(delay time.Duration) time.Duration { return delay - rand.N(delay/10+1) }

type taskState uint8

const (
	waiting taskState = iota
	queued
	running
)

// Task is work that runs again and again, but never twice at once. It is safe for concurrent use.
type Task struct {
	lane *Lane
	work func(context.Context) Next

	state   taskState
	stopped bool
	// isWoken is set from a call of Wake until the run that answers it begins.
	isWoken   bool
	notBefore time.Time
	timer     *time.Timer
	// These two are set while the task runs.
	cancel   func()
	finished chan struct{}
}

// NewTask returns a task that waits for Wake or StartAfter. The context of its work ends with Stop.
func (l *Lane) NewTask(work func(context.Context) Next) *Task { return &Task{lane: l, work: work} }

// StartAfter has a new task run after a delay, unless it is woken sooner.
func (t *Task) StartAfter(delay time.Duration) {
	t.lane.mu.Lock()
	defer t.lane.mu.Unlock()
	if t.state == waiting && !t.stopped {
		t.runAfter(delay)
	}
}

// Wake has the task run as soon as it may. If it is running, it runs once more afterwards.
func (t *Task) Wake() {
	t.lane.mu.Lock()
	defer t.lane.mu.Unlock()
	if t.isWoken || t.stopped {
		return
	}
	t.isWoken = true
	switch t.state {
	case waiting:
		t.runAfter(time.Until(t.notBefore))
	case queued:
		// The task stays in the other queue too, where it is passed over later.
		t.lane.woken = append(t.lane.woken, t)
	case running:
	}
}

// Stop ends the task, and waits for a run that is under way. The task's own work must not call it. It
// does nothing for a nil task.
func (t *Task) Stop() {
	if t == nil {
		return
	}
	t.lane.mu.Lock()
	t.stopped = true
	t.stopTimer()
	cancel := t.cancel
	finished := t.finished
	t.lane.mu.Unlock()

	if cancel != nil {
		cancel()
		<-finished
	}
}

func (t *Task) stopTimer() {
	if t.timer != nil {
		t.timer.Stop()
	}
}

// runAfter has a waiting task queued after a delay. The caller holds the lane's lock.
func (t *Task) runAfter(delay time.Duration) {
	switch {
	case delay <= 0:
		t.enqueue()
	case t.timer == nil:
		t.timer = time.AfterFunc(delay, t.onTimer)
	default:
		t.timer.Reset(delay)
	}
}

func (t *Task) onTimer() {
	t.lane.mu.Lock()
	defer t.lane.mu.Unlock()
	if t.state == waiting && !t.stopped {
		t.runAfter(time.Until(t.notBefore))
	}
}

// enqueue puts a task into its lane. The caller holds the lane's lock.
func (t *Task) enqueue() {
	l := t.lane
	t.stopTimer()
	t.state = queued
	if t.isWoken {
		l.woken = append(l.woken, t)
	} else {
		l.timed = append(l.timed, t)
	}
	if l.workers < l.width {
		l.workers++
		go l.work()
	}
}

// work runs tasks until the lane is empty.
func (l *Lane) work() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.woken)+len(l.timed) > 0 {
		if t := l.takeFirst(); t.state == queued && !t.stopped {
			t.run()
		}
	}
	l.woken = nil
	l.timed = nil
	l.workers--
}

// takeFirst takes the next task out of a lane that is not empty. Now and then that is a timed one although
// others were woken, so that a stream of those cannot keep it waiting for ever.
func (l *Lane) takeFirst() *Task {
	const wokenForOneTimed = 8
	queue := &l.woken
	if len(l.woken) == 0 || (len(l.timed) > 0 && rand.N(wokenForOneTimed) == 0) {
		queue = &l.timed
	}
	first := (*queue)[0]
	(*queue)[0] = nil
	*queue = (*queue)[1:]
	return first
}

// run does the task's work once, and plans the next run. The caller holds the lane's lock, which is
// released meanwhile.
func (t *Task) run() {
	ctx, cancel := context.WithCancel(context.Background())
	t.state = running
	t.isWoken = false
	t.cancel = cancel
	t.finished = make(chan struct{})

	t.lane.mu.Unlock()
	next := t.work(ctx)
	cancel()
	t.lane.mu.Lock()

	close(t.finished)
	t.state = waiting
	t.cancel = nil
	t.finished = nil
	t.notBefore = time.Now().Add(next.Pause)
	switch {
	case t.stopped:
	case t.isWoken:
		t.runAfter(next.Pause)
	case next.Delay > 0:
		t.runAfter(max(next.Delay, next.Pause))
	}
}
