package registrar

import (
	"archive/tar"
	"cmp"
	"errors"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
)

// Backup is copies of databases, in a temporary directory. It must be closed.
type Backup struct {
	dir   string
	names []string // The file names that are taken.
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
	b := &Backup{dir: dir}

	var failures error
	for _, z := range zones {
		if _, err := z.Current(); err != nil {
			continue // The zone is a secondary that has no copy yet.
		}
		path := b.newPath(z.Database, url.PathEscape(z.ID)+".db")
		failures = errors.Join(failures, z.Backup(path))
	}
	if a.Unlimited() {
		path := b.newPath(accountsPath, "portal.db")
		failures = errors.Join(failures, r.Accounts.Zone().Log().Backup(path))
	}
	if failures != nil {
		return nil, errors.Join(failures, b.Close())
	}
	return b, nil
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
