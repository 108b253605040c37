package keyring

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Files has the text of a zone's key files, by their names.
type Files map[string]string

// SetAsideSuffix is added to the name of a file that Replace has no use for.
const SetAsideSuffix = ".set-aside"

// ReadFiles returns both files of each of a zone's DNSSEC keys. It leaves out a file that is missing.
func ReadFiles(dir string, origin zone.Name) (Files, error) {
	publicNames, err := publicFilesOf(dir, origin)
	if err != nil {
		return nil, err
	}

	files := Files{}
	for _, publicName := range publicNames {
		public, err := readPublic(filepath.Join(dir, publicName))
		if err != nil {
			return nil, err
		}
		if public == nil {
			continue
		}
		for _, name := range []string{publicName, privateFileOf(publicName)} {
			text, err := textfile.ReadAll(filepath.Join(dir, name), maxFileBytes)
			if errors.Is(err, fs.ErrNotExist) {
				continue
			}
			if err != nil {
				return nil, err
			}
			files[name] = text
		}
	}
	return files, nil
}

// KSKs returns those of the files that belong to key-signing keys.
func (files Files) KSKs() Files {
	ksks := Files{}
	for name, text := range files {
		publicName := name
		if base, isPrivate := strings.CutSuffix(name, privateSuffix); isPrivate {
			publicName = base + publicSuffix
		}
		// ReadFiles has made sure that each public file can be parsed.
		rr, _ := dns.NewRR(files[publicName])
		if public, ok := rr.(*dns.DNSKEY); ok && public.Flags&dns.SEP != 0 {
			ksks[name] = text
		}
	}
	return ksks
}

// Replace makes these the zone's files in a directory. Old is what ReadFiles has found there. Replace
// deletes nothing: it renames the old files that are not among these, and returns their names.
func (files Files) Replace(old Files, dir string, origin zone.Name) (setAside []string, err error) {
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return nil, err
	}

	// A key's public file sorts before its private one. It must be the last to come, and the first to go.
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(files))) {
		mode, err := modeOf(name, origin)
		if err != nil {
			return nil, err
		}
		if old[name] == files[name] {
			continue
		}
		if err := writeKeyFile(filepath.Join(dir, name), []byte(files[name]), mode); err != nil {
			return nil, err
		}
	}

	var failures []error
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if _, wanted := files[name]; !wanted {
			path := filepath.Join(dir, name)
			setAside = append(setAside, name)
			failures = append(failures, os.Rename(path, path+SetAsideSuffix))
			forgetListing(dir)
		}
	}
	return setAside, errors.Join(failures...)
}

// modeOf returns the permissions for one of a zone's key files. It refuses any other name, so that a
// name from another server cannot make Replace write elsewhere.
func modeOf(name string, origin zone.Name) (fs.FileMode, error) {
	base, isPrivate := strings.CutSuffix(name, privateSuffix)
	switch {
	case isPrivate && isPublicFileOf(base+publicSuffix, origin):
		return privateMode, nil
	case isPublicFileOf(name, origin):
		return publicMode, nil
	}
	return 0, fmt.Errorf("%q is not the name of a key file of %s", name, origin)
}
