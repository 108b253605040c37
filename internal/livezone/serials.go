package livezone

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// serialsHeader is the first line of the file, with the version of its format. Each further line has a
	// serial, a digest in hexadecimal, and a zone's name as it is in paths.
	serialsHeader = "waypost serials 1\n"
	// savingRest is how many times as long as saving the pause after it is.
	savingRest = 20
)

// A serialBook remembers, for each zone that has no database yet, which file was served under which serial.
// Without it, an edit that was made while the server was down, and left the serial alone, would never
// reach the secondaries. It is safe for concurrent use.
type serialBook struct {
	log logging.Logger
	// path is empty if there is no place for the book.
	path   string
	saving *schedule.Task

	mu       sync.Mutex
	entries  map[zone.Name]servedFile
	isDirty  bool
	problems logging.Throttle
}

type servedFile struct {
	serial uint32
	digest uint64
}

func (m *Manager) newSerialBook(path string) *serialBook {
	b := &serialBook{log: m.log, path: path, entries: make(map[zone.Name]servedFile)}
	b.saving = m.upkeepLane().NewTask(func(context.Context) schedule.Next {
		start := time.Now()
		b.save()
		return schedule.Next{Pause: max(time.Second, savingRest*time.Since(start))}
	})
	return b
}

func (b *serialBook) load() {
	b.mu.Lock()
	defer b.mu.Unlock()
	text, err := os.ReadFile(b.path)
	if err == nil {
		err = b.parse(string(text))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		b.log.Warningf("%s: %v; if a zone file was edited while the server was down, raise its serial", b.path, err)
	}
}

func (b *serialBook) parse(text string) error {
	lines, isKnown := strings.CutPrefix(text, serialsHeader)
	if !isKnown {
		return errors.New("the file has a format that this release cannot read")
	}
	for line := range strings.Lines(lines) {
		fields := strings.Fields(line)
		if len(fields) != 3 {
			return fmt.Errorf("the line %q is damaged", line)
		}
		serial, serialErr := strconv.ParseUint(fields[0], 10, 32)
		digest, digestErr := strconv.ParseUint(fields[1], 16, 64)
		origin, isName := parseNameInPath(fields[2])
		if serialErr != nil || digestErr != nil || !isName {
			return fmt.Errorf("the line %q is damaged", line)
		}
		b.entries[origin] = servedFile{serial: uint32(serial), digest: digest}
	}
	return nil
}

// serialFor returns the serial under which a file must be served. If that is the file's own, it notes so.
func (b *serialBook) serialFor(file zonefile.File) uint32 {
	origin := file.Zone.Origin()
	now := servedFile{serial: file.Zone.Serial(), digest: digestOf(file.Parts)}

	b.mu.Lock()
	defer b.mu.Unlock()
	before, isKnown := b.entries[origin]
	if before == now {
		return now.serial
	}
	// A new serial would break the signature of a file that is signed elsewhere.
	if isKnown && !zone.SerialAfter(now.serial, before.serial) && !file.Zone.Signed() {
		return zone.NextSerial(before.serial)
	}
	b.entries[origin] = now
	b.noteChange()
	return now.serial
}

func digestOf(parts []zonefile.Part) uint64 {
	sum := sha256.New()
	for _, part := range parts {
		sum.Write(part.Digest[:])
	}
	return binary.BigEndian.Uint64(sum.Sum(nil))
}

// forget drops a zone that has a database now, or is gone.
func (b *serialBook) forget(origin zone.Name) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, isKnown := b.entries[origin]; isKnown {
		delete(b.entries, origin)
		b.noteChange()
	}
}

// keepOnly drops the zones that fail a test.
func (b *serialBook) keepOnly(isKept func(zone.Name) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	count := len(b.entries)
	maps.DeleteFunc(b.entries, func(origin zone.Name, _ servedFile) bool { return !isKept(origin) })
	if len(b.entries) < count {
		b.noteChange()
	}
}

// noteChange has the book saved soon. The caller holds b.mu.
func (b *serialBook) noteChange() {
	if !b.isDirty {
		b.isDirty = true
		b.saving.StartAfter(time.Second)
	}
}

// save writes the book, if it has changed.
func (b *serialBook) save() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.isDirty || b.path == "" {
		return
	}
	text := bytes.NewBufferString(serialsHeader)
	for origin, served := range b.entries {
		fmt.Fprintf(text, "%d %x %s\n", served.serial, served.digest, nameInPath(origin))
	}
	b.isDirty = false
	if err := durable.WriteFile(b.path, text.Bytes(), privateMode); err != nil && b.problems.Admit("save") {
		b.log.Warningf("Cannot note the serials of the zones that have no database: %v", err)
	}
}

func (b *serialBook) close() {
	b.saving.Stop()
	b.save()
}
