package filewatch

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
)

// All the posts of a hub together poll no more often than this.
const (
	// hintedPollGap is for posts whose changes the kernel reports. Their polls are only a safety net.
	hintedPollGap = 50 * time.Millisecond
	// blindPollGap is for the others, such as those on a network file system.
	blindPollGap = 500 * time.Microsecond
)

// Hub keeps the polling of thousands of files cheap. While it has few posts, each polls as often as it
// wants to. With many, the kernel is asked to report changes, and the polls become rare. The zero value
// is ready for use, and it is safe for concurrent use.
type Hub struct {
	mu    sync.Mutex
	posts int
	// events is nil until some post needs it, and again after the last has left.
	events *fsnotify.Watcher
	dirs   map[string]*watchedDir
}

// A watchedDir has the posts that look at a directory, by how the names that concern them begin.
type watchedDir struct {
	posts map[string][]*Post
	// isHinted is set if the kernel reports the directory's changes.
	isHinted bool
}

// Place is the files in a directory whose names have a prefix.
type Place struct {
	Dir    string
	Prefix string
}

// PlacesOf returns a place for each file.
func PlacesOf(paths []string) []Place {
	places := make([]Place, len(paths))
	for i, path := range paths {
		places[i] = Place{Dir: filepath.Dir(path), Prefix: filepath.Base(path)}
	}
	return places
}

// Post is one party that polls some files.
type Post struct {
	hub  *Hub
	wake func()
	// places has those that the post is listed under.
	places   []Place
	isHinted bool
}

// Join adds a post. Wake is called when one of its files may have changed, and must not block.
func (h *Hub) Join(wake func()) *Post {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.posts++
	return &Post{hub: h, wake: wake}
}

// Leave ends a post.
func (p *Post) Leave() {
	h := p.hub
	h.mu.Lock()
	p.unlist()
	h.posts--
	var unused *fsnotify.Watcher
	if h.posts == 0 {
		unused = h.events
		h.events = nil
	}
	h.mu.Unlock()

	if unused != nil {
		_ = unused.Close()
	}
}

// NextPoll returns how long a post that has just found its files unchanged may wait. That is the interval
// which it would like, or more.
func (p *Post) NextPoll(interval time.Duration, places []Place) time.Duration {
	h := p.hub
	h.mu.Lock()
	defer h.mu.Unlock()

	posts := time.Duration(h.posts)
	if posts*hintedPollGap <= max(interval, time.Second) {
		return interval
	}
	if !slices.Equal(places, p.places) {
		p.unlist()
		p.list(places)
		// A change since the poll has not been reported, so one more poll comes at the usual time.
		return max(interval, posts*blindPollGap)
	}
	if p.isHinted {
		return max(interval, posts*hintedPollGap)
	}
	return max(interval, posts*blindPollGap)
}

// list enters a post under its places. The caller holds the hub's lock.
func (p *Post) list(places []Place) {
	p.places = places
	p.isHinted = true
	for _, place := range places {
		dir := p.hub.watch(filepath.Clean(place.Dir))
		dir.posts[place.Prefix] = append(dir.posts[place.Prefix], p)
		if !dir.isHinted || isLink(filepath.Join(place.Dir, place.Prefix)) {
			p.isHinted = false
		}
	}
}

// unlist undoes list. The caller holds the hub's lock.
func (p *Post) unlist() {
	h := p.hub
	for _, place := range p.places {
		path := filepath.Clean(place.Dir)
		dir := h.dirs[path]
		listed := dir.posts[place.Prefix]
		at := slices.Index(listed, p)
		dir.posts[place.Prefix] = slices.Delete(listed, at, at+1)
		if len(listed) == 1 {
			delete(dir.posts, place.Prefix)
		}
		if len(dir.posts) == 0 {
			delete(h.dirs, path)
			h.stopEvents(path, dir)
		}
	}
	p.places = nil
}

// watch returns the entry of a directory, and asks the kernel to report its changes if that can be relied on.
func (h *Hub) watch(path string) *watchedDir {
	if h.dirs == nil {
		h.dirs = make(map[string]*watchedDir)
	}
	dir := h.dirs[path]
	if dir == nil {
		dir = &watchedDir{posts: make(map[string][]*Post)}
		h.dirs[path] = dir
	} else if dir.isHinted {
		return dir
	}

	if !reportsChanges(path) || passesLink(path) {
		return dir
	}
	if h.events == nil {
		events, err := fsnotify.NewWatcher()
		if err != nil {
			return dir
		}
		h.events = events
		go h.passOn(events)
	}
	dir.isHinted = h.events.Add(path) == nil
	return dir
}

func (h *Hub) stopEvents(path string, dir *watchedDir) {
	if dir.isHinted {
		// This fails only for a directory that is gone, and has taken its watch along.
		_ = h.events.Remove(path)
	}
}

// passOn wakes the posts that the kernel's reports concern, until those end.
func (h *Hub) passOn(events *fsnotify.Watcher) {
	for {
		select {
		case event, open := <-events.Events:
			if !open {
				return
			}
			h.wakeFor(filepath.Clean(event.Name))
		case _, open := <-events.Errors:
			if !open {
				return
			}
			// Reports have been lost.
			h.wakeAll()
		}
	}
}

func (h *Hub) wakeFor(path string) {
	h.mu.Lock()
	defer h.mu.Unlock()

	if dir := h.dirs[filepath.Dir(path)]; dir != nil {
		name := filepath.Base(path)
		for length := range len(name) + 1 {
			for _, p := range dir.posts[name[:length]] {
				p.wake()
			}
		}
	}
	// A watched directory that is itself moved or deleted is no longer reported on. Its posts list
	// themselves anew at their next poll.
	if dir := h.dirs[path]; dir != nil {
		for _, p := range dir.allPosts() {
			p.unlist()
			p.wake()
		}
	}
}

func (h *Hub) wakeAll() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, dir := range h.dirs {
		for _, p := range dir.allPosts() {
			p.wake()
		}
	}
}

func (dir *watchedDir) allPosts() []*Post {
	var all []*Post
	for _, posts := range dir.posts {
		all = append(all, posts...)
	}
	return all
}

// isLink reports whether a path is a symbolic link, whose target can change with no report.
func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&os.ModeSymlink != 0
}

// passesLink reports whether the way to a directory has a symbolic link, or cannot be followed.
func passesLink(dir string) bool {
	resolved, err := filepath.EvalSymlinks(dir)
	return err != nil || resolved != dir
}
