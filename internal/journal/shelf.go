package journal

import (
	"container/list"
	"os"
	"sync"
)

const (
	// MaxOpen is how many files a Shelf keeps open.
	MaxOpen = 128
	// maxLogs is how many of its databases may have a write-ahead log at once.
	maxLogs = 16
	// maxShelvedBytes is the size from which a file stays open in any case. Opening reads all of it.
	maxShelvedBytes = 16 << 20
)

// Shelf bounds the open files of many databases, by closing those that were used longest ago. A closed
// file has no lock, so its database takes no more changes if another process has written to it. The zero
// value is ready for use, and it is safe for concurrent use. A nil Shelf keeps every file open.
type Shelf struct {
	mu sync.Mutex
	// open has the files, with the one that was used last in front.
	open     list.List
	elements map[*file]*list.Element
	logs     int
}

// admitLog reports whether one more database may have a log. If so, releaseLog must follow.
func (s *Shelf) admitLog() bool {
	if s == nil {
		return true
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.logs == maxLogs {
		return false
	}
	s.logs++
	return true
}

func (s *Shelf) releaseLog() {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logs--
}

// isFull reports whether one more open file would push another out.
func (s *Shelf) isFull() bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open.Len() >= MaxOpen
}

// noteUse puts an open file in front, and closes another if there are now too many.
func (s *Shelf) noteUse(f *file) {
	if s == nil {
		return
	}
	// A file that is in use just now is taken off the shelf all the same, and comes back in front.
	for attempts := 0; f != nil && attempts < MaxOpen; attempts++ {
		oldest := s.moveToFront(f)
		if oldest == nil || oldest.isLarge() || oldest.closeIfIdle() {
			return
		}
		f = oldest
	}
}

// moveToFront returns the file that has no more room, or nil.
func (s *Shelf) moveToFront(f *file) *file {
	s.mu.Lock()
	defer s.mu.Unlock()
	if element := s.elements[f]; element != nil {
		s.open.MoveToFront(element)
		return nil
	}
	if s.elements == nil {
		s.elements = make(map[*file]*list.Element)
	}
	s.elements[f] = s.open.PushFront(f)
	if s.open.Len() <= MaxOpen {
		return nil
	}
	oldest := s.open.Remove(s.open.Back()).(*file)
	delete(s.elements, oldest)
	return oldest
}

func (s *Shelf) forget(f *file) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if element := s.elements[f]; element != nil {
		s.open.Remove(element)
		delete(s.elements, f)
	}
}

func (f *file) isLarge() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.Size() > maxShelvedBytes
}
