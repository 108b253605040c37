package main

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	// A tar archive has tarMagic at tarMagicOffset.
	tarMagic       = "ustar"
	tarMagicOffset = 257

	// maxExtrasBytes limits the keys of one zone and the notes together, which are held in memory.
	maxExtrasBytes = 16 << 20
	databaseMode   = 0o600
)

// backupExtras is what an archive has beside a database.
type backupExtras struct {
	keys  keyring.Files
	notes string
}

// unpackBackup copies a database to the path draft. The backup is that database, or else an archive
// that has it under a name.
func unpackBackup(backup, name, draft string) (backupExtras, error) {
	file, err := os.Open(backup)
	if err != nil {
		return backupExtras{}, err
	}
	defer file.Close()

	content := bufio.NewReader(file)
	// A file that is too short for this is no archive, and is refused as a database.
	start, _ := content.Peek(tarMagicOffset + len(tarMagic))
	if !bytes.HasSuffix(start, []byte(tarMagic)) {
		return backupExtras{}, writeDraft(draft, content)
	}
	extras, err := unpackArchive(tar.NewReader(content), name, draft)
	if err != nil {
		return backupExtras{}, fmt.Errorf("%s: %w", backup, err)
	}
	return extras, nil
}

// unpackArchive reads all of an archive, so that one which was cut short is noticed.
func unpackArchive(archive *tar.Reader, name, draft string) (backupExtras, error) {
	extras := backupExtras{keys: keyring.Files{}}
	room := int64(maxExtrasBytes)
	readExtra := func(header *tar.Header) (string, error) {
		room -= header.Size
		if room < 0 {
			return "", fmt.Errorf("its keys and notes have more than %d bytes", maxExtrasBytes)
		}
		text, err := io.ReadAll(archive)
		return string(text), err
	}

	var databases []string
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return extras, err
		}
		member := path.Clean(header.Name)
		switch {
		case header.Typeflag != tar.TypeReg:
		case member == registrar.BackupNotes:
			extras.notes, err = readExtra(header)
		case path.Dir(member) == name+registrar.BackupKeysSuffix:
			extras.keys[path.Base(member)], err = readExtra(header)
		case member == name:
			databases = append(databases, member)
			err = writeDraft(draft, archive)
		case !strings.HasSuffix(path.Dir(member), registrar.BackupKeysSuffix):
			databases = append(databases, member)
		}
		if err != nil {
			return extras, fmt.Errorf("%s: %w", member, err)
		}
	}

	if !slices.Contains(databases, name) {
		return extras, fmt.Errorf("it has no %s; choose one of %q with --name", name, databases)
	}
	return extras, nil
}

// writeDraft makes a durable file that the server's user can open.
func writeDraft(draft string, content io.Reader) error {
	// This gives the file the owner of its directory.
	if err := durable.WriteFile(draft, nil, databaseMode); err != nil {
		return err
	}
	file, err := os.OpenFile(draft, os.O_WRONLY, databaseMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Sync(), file.Close())
}
