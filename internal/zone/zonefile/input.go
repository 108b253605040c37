package zonefile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxFiles limits the files of one zone. A file counts each time that it is included.
	maxFiles = 10000
	// maxNesting limits how deep files may include each other, and so ends a loop.
	maxNesting = 32
)

// An input is one reading of one file of the zone.
type input struct {
	parent *input // The file that includes this one, or nil.
	index  int    // Its place among the zone's files.
	name   string // The path as errors give it.
	part   Part

	// These are what the file's entries have set so far. An included file starts with those of its parent,
	// and changes only its own.
	origin     zone.Name
	lastOwner  zone.Name
	lastStated optionalTTL
}

// An openFile is an input that is being read.
type openFile struct {
	file   *os.File
	text   *textfile.Reader
	digest hash.Hash // This has hashed the bytes that were read so far.
}

// newInput adds a file to the zone. It is listed from now on, even if it cannot be opened.
func (l *loader) newInput(path string, parent *input) (*input, error) {
	if len(l.inputs) == maxFiles {
		return nil, fmt.Errorf("a zone may have at most %d files", maxFiles)
	}
	if parent.depth() > maxNesting {
		return nil, fmt.Errorf("too deeply nested: files may include each other %d deep", maxNesting)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}

	in := &input{parent: parent, index: len(l.inputs), name: path, part: Part{Path: absolute}, origin: l.source.Origin}
	if parent != nil {
		in.origin = parent.origin
		in.lastOwner = parent.lastOwner
		in.lastStated = parent.lastStated
	}
	l.inputs = append(l.inputs, in)
	return in, nil
}

// depth counts a file and those that include it. It is 0 for nil.
func (in *input) depth() int {
	if in == nil {
		return 0
	}
	return 1 + in.parent.depth()
}

func (in *input) open() (*openFile, error) {
	file, err := os.Open(in.name)
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	return &openFile{file: file, text: textfile.NewReader(io.TeeReader(file, digest), in.name), digest: digest}, nil
}

// close ends the reading of a file, and completes its description.
func (in *input) close(f *openFile) {
	// The file was only read, so closing it can lose nothing.
	_ = f.file.Close()
	f.digest.Sum(in.part.Digest[:0])
	if !f.text.HadLineEnd() {
		in.part.LastOwner = ""
		in.part.LastType = 0
		in.part.unendedLine = max(1, f.text.Line())
	}
}

// noteLastRecord makes a record the last so far of this file, and of those that include it.
func (in *input) noteLastRecord(r zone.Record) {
	for file := in; file != nil; file = file.parent {
		file.part.LastOwner = r.Owner
		file.part.LastType = r.Type
	}
}

// fault returns an error that names the file and a line.
func (in *input) fault(line int, err error) error {
	return &textfile.Error{Path: in.name, Line: line, Err: err}
}

// resolve finds a file that this one includes. A relative path counts from this file's directory, unless
// the file is missing there and present in fallbackDir.
func (in *input) resolve(path, fallbackDir string) string {
	if filepath.IsAbs(path) {
		return path
	}
	beside := filepath.Join(filepath.Dir(in.name), path)
	fallback := filepath.Join(fallbackDir, path)
	if !exists(beside) && exists(fallback) {
		return fallback
	}
	return beside
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
