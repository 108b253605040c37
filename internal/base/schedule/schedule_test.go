package schedule

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestWhenATaskRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var runs []time.Duration
		task := new(Scheduler).Lane("", 1).NewTask(func(context.Context) Next {
			runs = append(runs, time.Since(start))
			time.Sleep(time.Second)
			return Next{Delay: time.Minute, Pause: 10 * time.Second}
		})
		task.StartAfter(5 * time.Second)
		// The task is woken when it is free to run, twice in its pause, and while it runs.
		for _, at := range []time.Duration{80_000, 82_000, 83_000, 91_500} {
			time.Sleep(at*time.Millisecond - time.Since(start))
			task.Wake()
		}
		time.Sleep(time.Minute)
		task.Stop()
		task.Wake()
		time.Sleep(time.Hour)
		lab.Equal(t, "the runs", fmt.Sprint(runs), "[5s 1m6s 1m20s 1m31s 1m42s]")
	})
}

func TestALaneBoundsItsTasksAndFavoursWokenOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			scheduler    Scheduler
			mu           sync.Mutex
			order        []int
			active, most int
			tasks        []*Task
		)
		for i := range 300 {
			task := scheduler.Lane("slow", 3).NewTask(func(context.Context) Next {
				mu.Lock()
				order = append(order, i)
				active++
				most = max(most, active)
				mu.Unlock()
				time.Sleep(time.Second)
				mu.Lock()
				active--
				mu.Unlock()
				return Next{}
			})
			task.StartAfter(0)
			tasks = append(tasks, task)
		}
		tasks[299].Wake()
		tasks[200].Stop()

		start := time.Now()
		ran := make(chan time.Time)
		scheduler.Lane("other", 1).NewTask(func(context.Context) Next {
			ran <- time.Now()
			return Next{}
		}).Wake()
		lab.Equal(t, "the wait in another lane", (<-ran).Sub(start), 0)

		time.Sleep(time.Hour)
		mu.Lock()
		defer mu.Unlock()
		lab.Equal(t, "the most at once", most, 3)
		lab.Equal(t, "the runs", len(order), 299)
		if place := slices.Index(order, 299); place > 50 || slices.Contains(order, 200) {
			t.Errorf("the order is %v", order)
		}
	})
}

func TestStopCancelsARunAndWaitsForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ended := false
		task := new(Scheduler).Lane("", 1).NewTask(func(ctx context.Context) Next {
			<-ctx.Done()
			time.Sleep(time.Second)
			ended = true
			return Next{Delay: time.Second}
		})
		task.Wake()
		synctest.Wait()
		task.Stop()
		lab.Equal(t, "the run has ended", ended, true)
	})
}
