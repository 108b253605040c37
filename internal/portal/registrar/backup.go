package registrar

import (
	"archive/tar"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// An archive has each database under its file name, and these.
const (
	// BackupNotes is a text with a line for each zone that is left out or has expired.
	BackupNotes = "NOTES.txt"
	// BackupKeysSuffix makes the name of the directory with a zone's DNSSEC keys from that of its database.
	BackupKeysSuffix = ".keys"
)

const notesMode = 0o600

// Backup is copies of databases, in a temporary directory. It must be closed.
type Backup struct {
	// LeftOut has the IDs of the secondaries that have no copy yet.
	LeftOut []string

	actor  Actor
	dir    string
	names  []string // The file names that are taken.
	notes  []string
	signed map[string]*Zone // The zones that are signed here, by the paths of their copies.
}

// Backup copies the databases of the actor's zones, each as of one commit, while updates go on. For an
// unlimited actor it also copies that of the accounts. Its path is given, and empty if it is in memory.
func (r *Registrar) Backup(a Actor, accountsPath string) (*Backup, error) {
	if !a.OwnsZones() {
		return nil, ErrScope
	}
	zones := r.Zones(a)
	dir, err := os.MkdirTemp(databaseDir(accountsPath, zones), ".backup-")
	if err != nil {
		return nil, err
	}
	b := &Backup{actor: a, dir: dir, names: []string{BackupNotes}, signed: map[string]*Zone{}}

	var failures error
	for _, z := range zones {
		failures = errors.Join(failures, b.addZone(z))
	}
	if a.Unlimited() {
		path := b.newPath(accountsPath, "portal.db")
		failures = errors.Join(failures, r.Accounts.Zone().Log().Backup(path))
	}
	failures = errors.Join(failures, b.writeNotes())
	if failures != nil {
		return nil, errors.Join(failures, b.Close())
	}
	// A backup must not wait for an etcd that is down.
	go r.noteAlone(a, accounts.BackupTaken, a.scope.Zone)
	return b, nil
}

// addZone copies a zone's database. A secondary's copy is worth having even if it has expired, since it
// may be the last one. A primary that cannot answer has nothing that could stand for its zone.
func (b *Backup) addZone(z *Zone) error {
	_, notServed := z.Current()
	if notServed != nil && !z.Secondary {
		return Errorf(Unavailable, "%s: %v", z.ID, notServed)
	}

	path := b.newPath(z.Database, url.PathEscape(z.ID)+".db")
	err := z.Backup(path)
	hasNoCopy := notServed != nil && errors.Is(err, notServed)
	switch {
	case hasNoCopy && !b.actor.Unlimited():
		// The backup was to be of this zone alone.
		return Errorf(Unavailable, "%s: %v", z.ID, notServed)
	case hasNoCopy:
		b.LeftOut = append(b.LeftOut, z.ID)
		b.notes = append(b.notes, fmt.Sprintf("%s is left out: %v\n", z.ID, notServed))
		return nil
	case notServed != nil:
		b.notes = append(b.notes, fmt.Sprintf("%s is in %s, but %v\n", z.ID, filepath.Base(path), notServed))
	case z.Signs:
		b.signed[path] = z
	}
	return err
}

func (b *Backup) writeNotes() error {
	if len(b.notes) == 0 {
		return nil
	}
	return os.WriteFile(filepath.Join(b.dir, BackupNotes), []byte(strings.Join(b.notes, "")), notesMode)
}

// AddKeys adds the DNSSEC keys of the zones that are signed here. Only the admin token may have them,
// since whoever has them can forge the zone long after a token is revoked.
func (b *Backup) AddKeys() error {
	admin := AsToken(accounts.Token{Name: AdminName})
	if b.actor.Who != admin.Who {
		return Errorf(Forbidden, "only the admin token may have the DNSSEC keys")
	}
	for path, z := range b.signed {
		files, err := keyring.ReadFiles(z.KeyDir, z.Origin)
		if err != nil {
			return err
		}
		if len(files.KSKs()) == 0 {
			return Errorf(Unavailable, "%s: this server does not have its keys", z.ID)
		}
		if _, err := files.Replace(nil, path+BackupKeysSuffix, z.Origin); err != nil {
			return err
		}
	}
	return nil
}

// databaseDir returns the directory of one of the databases, or "" if all are in memory. Copies go
// there, since a container may have no other place to write to.
func databaseDir(accountsPath string, zones []*Zone) string {
	path := accountsPath
	for _, z := range zones {
		path = cmp.Or(path, z.Database)
	}
	if path == "" {
		return ""
	}
	return filepath.Dir(path)
}

// newPath returns the path for one more copy. The copy is named after its original, if there is one and
// that name is free. Otherwise it gets the fallback, with as many underscores before it as are needed.
func (b *Backup) newPath(original, fallback string) string {
	name := filepath.Base(cmp.Or(original, fallback))
	for slices.Contains(b.names, name) {
		name = fallback
		fallback = "_" + fallback
	}
	b.names = append(b.names, name)
	return filepath.Join(b.dir, name)
}

// WriteTar writes the copies as a tar archive.
func (b *Backup) WriteTar(w io.Writer) error {
	archive := tar.NewWriter(w)
	if err := archive.AddFS(os.DirFS(b.dir)); err != nil {
		return err
	}
	return archive.Close()
}

// Close deletes the copies.
func (b *Backup) Close() error {
	return os.RemoveAll(b.dir)
}
