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

// Backup is copies of databases, in a temporary directory.
type Backup struct {
	dir   string
	names []string
}

// Backup copies the databases of the actor's zones, each as of one commit, and for an actor
// with no limit that of the accounts, whose path is given. Updates go on meanwhile.
func (r *Registrar) Backup(a Actor, accountsPath string) (_ *Backup, err error) {
	if !a.OwnsZones() {
		return nil, ErrScope
	}
	zones, near := r.Zones(a), accountsPath
	for _, z := range zones {
		near = cmp.Or(near, z.Database)
	}
	if near != "" { // a container may have no other place to write to
		near = filepath.Dir(near)
	}
	b := &Backup{}
	b.dir, err = os.MkdirTemp(near, ".backup-")
	if err != nil {
		return nil, err
	}
	for _, z := range zones {
		if _, failure := z.Current(); failure == nil { // or it is a secondary with no copy
			err = errors.Join(err, z.Backup(b.add(z.Database, url.PathEscape(z.ID)+".db")))
		}
	}
	if a.Unlimited() {
		err = errors.Join(err, r.Accounts.Zone().Log().Backup(b.add(accountsPath, "portal.db")))
	}
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

// add names a copy after its original, if there is one and that name is free.
func (b *Backup) add(original, fallback string) (path string) {
	name := filepath.Base(cmp.Or(original, fallback))
	for n := ""; slices.Contains(b.names, name); n += "_" {
		name = n + fallback
	}
	b.names = append(b.names, name)
	return filepath.Join(b.dir, name)
}

// WriteTar writes the copies as an archive.
func (b *Backup) WriteTar(w io.Writer) error {
	archive := tar.NewWriter(w)
	if err := archive.AddFS(os.DirFS(b.dir)); err != nil {
		return err
	}
	return archive.Close()
}

// Close deletes the copies.
func (b *Backup) Close() error { return os.RemoveAll(b.dir) }
