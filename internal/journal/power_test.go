package journal

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/wal"
	"github.com/waypost-dns/waypost/internal/lab"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const sectorBytes = 512

// A failingDisk passes everything on to the real one, and knows what of it has been flushed. At every point at which
// the power could fail, it makes the files that might be left, and checks that they open with all that was
// acknowledged.
type failingDisk struct {
	realDisk
	t       *testing.T
	path    string
	scratch string

	mu     sync.Mutex
	random *rand.Rand
	// The log is nil where it has no name. Its name may be flushed without its content, and the other way round.
	flushedLog    []byte
	hadLogName    bool
	hasLogName    bool
	outages       int
	loggedOutages int

	// zones has each version that may come back, by serial. None before acknowledged may.
	zones        sync.Map
	acknowledged atomic.Uint32
}

func newFailingDisk(t *testing.T, path string) *failingDisk {
	return &failingDisk{t: t, path: path, scratch: filepath.Join(t.TempDir(), "db"), random: rand.New(rand.NewPCG(7, 8))}
}

// tear returns a file of which only some of the sectors that differ between two versions have been written.
func (d *failingDisk) tear(flushed, written []byte) []byte {
	torn := make([]byte, len(written))
	copy(torn, flushed)
	for at := 0; at < len(written); at += sectorBytes {
		if d.random.IntN(2) == 0 {
			copy(torn[at:], written[at:min(at+sectorBytes, len(written))])
		}
	}
	return torn
}

// cutPower checks a state of the database with each that its log may have.
func (d *failingDisk) cutPower(database []byte) {
	written, err := os.ReadFile(LogPath(d.path))
	if err != nil {
		written = d.flushedLog
	}
	if !d.hadLogName || !d.hasLogName {
		d.checkOpens(database, nil)
	}
	if d.hadLogName || d.hasLogName {
		d.checkOpens(database, d.flushedLog)
		if !bytes.Equal(written, d.flushedLog) {
			d.checkOpens(database, d.tear(d.flushedLog, written))
			d.checkOpens(database, written)
		}
	}
}

func (d *failingDisk) checkOpens(database, log []byte) {
	d.outages++
	_ = os.Remove(d.scratch + LogSuffix)
	err := os.WriteFile(d.scratch, database, fileMode)
	if log != nil {
		err = errors.Join(err, os.WriteFile(d.scratch+LogSuffix, log, fileMode))
	}
	stored, openErr := Inspect(d.scratch)
	if err := errors.Join(err, openErr); err != nil {
		d.t.Errorf("after outage %d: %v", d.outages, err)
		return
	}
	defer func() { _ = stored.Close() }()
	if len(stored.database.head.Load().unstored) > 0 {
		d.loggedOutages++
	}

	serial := stored.Zone.Serial()
	want, _ := d.zones.Load(serial)
	if serial < d.acknowledged.Load() || want != zt.Text(zt.All(stored.Zone)...) {
		d.t.Errorf("after outage %d, the zone has serial %d, and %d was acknowledged", d.outages, serial, d.acknowledged.Load())
	}
}

// step makes a change of the files, and then cuts the power.
func (d *failingDisk) step(change func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	err := change()
	d.cutPower(d.readDatabase())
	return err
}

func (d *failingDisk) readDatabase() []byte {
	content, err := os.ReadFile(d.path)
	if err != nil {
		d.t.Error(err)
	}
	return content
}

// Update rests on the order in which bbolt flushes: first all pages, and then the header that makes them count.
func (d *failingDisk) Update(db *bolt.DB, edit func(*bolt.Tx) error) error {
	return d.step(func() error {
		before := d.readDatabase()
		err := db.Update(edit)
		pagesOnly := d.readDatabase()
		copy(pagesOnly, before[:2*os.Getpagesize()])
		d.cutPower(d.tear(before, pagesOnly))
		d.cutPower(pagesOnly)
		return err
	})
}

func (d *failingDisk) Create(path string) (wal.File, error) {
	var file wal.File
	err := d.step(func() (err error) {
		file, err = d.realDisk.Create(path)
		d.hasLogName = true
		d.flushedLog = []byte{}
		return err
	})
	return failingFile{File: file, disk: d}, err
}

func (d *failingDisk) Remove(path string) error {
	return d.step(func() error {
		d.hasLogName = false
		return d.realDisk.Remove(path)
	})
}

func (d *failingDisk) SyncDir(string) error {
	return d.step(func() error {
		d.hadLogName = d.hasLogName
		return nil
	})
}

type failingFile struct {
	wal.File
	disk *failingDisk
}

func (f failingFile) WriteAt(data []byte, at int64) (int, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return f.File.WriteAt(data, at)
}

func (f failingFile) Flush() error {
	return f.disk.step(func() (err error) {
		f.disk.cutPower(f.disk.readDatabase())
		f.disk.flushedLog, err = os.ReadFile(LogPath(f.disk.path))
		return err
	})
}

// expect notes that the zone of a history may come back from now on.
func (d *failingDisk) expect(h *history) { d.zones.Store(h.zone.Serial(), zt.Text(zt.All(h.zone)...)) }

// add commits a batch, which must come back whole or not at all.
func (d *failingDisk) add(h *history, count int) {
	entries, z := h.next(count)
	h.zone = z
	d.expect(h)
	lab.Check(h.t, h.Append(entries, z, nil, ""))
	d.acknowledged.Store(z.Serial())
}

// exercise takes a database through commits with and without a log, a checkpoint, a reset and its closing.
func (d *failingDisk) exercise(h *history) {
	d.add(h, 1)
	for !hasLog(h) {
		h.Log.(*database).log.countAsBusy()
		d.add(h, 1)
	}
	d.add(h, 1)
	d.add(h, 30)
	lab.Check(h.t, h.Log.(*database).renewCheckpoint())
	d.add(h, 2)

	_, h.zone = h.next(3)
	d.expect(h)
	lab.Check(h.t, h.Reset(h.zone, ""))
	d.acknowledged.Store(h.zone.Serial())
	d.add(h, 20)
	lab.Check(h.t, h.Close())

	if d.loggedOutages == 0 {
		h.t.Errorf("none of %d outages needed the log", d.outages)
	}
}

func TestALossOfPowerLosesNothingThatWasAcknowledged(t *testing.T) {
	h := create(t, 1500, Options{}) // A checkpoint takes several transactions.
	disk := newFailingDisk(t, h.path)
	disk.expect(h)
	h.reopen(Options{disk: disk})
	disk.exercise(h)
}

func TestALossOfPowerInAMigrationLosesNothing(t *testing.T) {
	for _, fixture := range []string{"coredns-1.15.0.db", "format-1.db", "format-2.db", "format-3.db"} {
		t.Run(fixture, func(t *testing.T) {
			path := lab.Fixture(t, fixture)
			stored, err := open(path, AnyOrigin, readWrite)
			lab.Check(t, err)
			h := &history{t: t, path: path, zone: stored.Zone}
			disk := newFailingDisk(t, path)
			disk.expect(h)
			disk.acknowledged.Store(h.zone.Serial())

			h.Log, _, err = stored.Start(Options{disk: disk})
			lab.Check(t, err)
			if h.zone.Origin() == zt.Origin {
				disk.exercise(h)
				return
			}
			lab.Check(t, errors.Join(h.Log.(*database).renewCheckpoint(), h.Close()))
		})
	}
}
