package filewatch

import (
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestManyPostsPollRarelyAndAreWokenByChanges(t *testing.T) {
	const count, interval = 1000, time.Second
	base := t.TempDir()
	dir := filepath.Join(base, "zones")
	lab.Check(t, os.Mkdir(dir, 0o700))
	lab.Check(t, os.Symlink("elsewhere", filepath.Join(dir, "1.zone")))

	var hub Hub
	var wakes [count]atomic.Int32
	var posts []*Post
	poll := func(i int) time.Duration {
		return posts[i].NextPoll(interval, PlacesOf([]string{filepath.Join(dir, fmt.Sprint(i, ".zone"))}))
	}
	for i := range count {
		posts = append(posts, hub.Join(func() { wakes[i].Add(1) }))
		defer posts[i].Leave()
		lab.Equal(t, "the wait after a first poll", poll(i), interval)
	}
	for i := range count {
		poll(i)
	}
	if !reportsChanges(dir) {
		lab.Equal(t, "the wait on a file system with no reports", poll(0), interval)
		return
	}
	lab.Equal(t, "the wait of a file", poll(0), count*hintedPollGap)
	lab.Equal(t, "the wait of a link", poll(1), interval)

	lab.Files{"7.zone": "edited"}.Write(t, dir)
	lab.Eventually(t, "the report", func() bool { return wakes[7].Load() > 0 })
	lab.Equal(t, "the wakes of another post", wakes[8].Load(), 0)

	lab.Check(t, os.Rename(dir, dir+".old"))
	lab.Eventually(t, "the report of the move", func() bool { return wakes[8].Load() > 0 })
	lab.Check(t, os.Mkdir(dir, 0o700))
	poll(8)
	lab.Files{"8.zone": "new"}.Write(t, dir)
	lab.Eventually(t, "a report from the new directory", func() bool { return wakes[8].Load() > 1 })
}
