package zonefile

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

// maxFiles limits the files of one zone. The parser limits nesting to seven.
const maxFiles = 10000

// inputs feeds the parser, which tells its caller nothing of where a record came
// from, decodes nothing, and reads $INCLUDE and $GENERATE otherwise than BIND. It
// is given both as the $INCLUDE of a file that is already waiting in next.
type inputs struct {
	dir     string // the second place to look for an included file
	opened  []*input
	current *input // the one that the parser read from last
	next    fs.File
}

// lines lets the parser read byte by byte. It then reads nothing ahead.
type lines struct {
	next   func() ([]byte, error)
	unread []byte
}

func (l *lines) ReadByte() (c byte, err error) {
	if len(l.unread) == 0 {
		l.unread, err = l.next()
		if err != nil {
			return 0, err
		}
	}
	c, l.unread = l.unread[0], l.unread[1:]
	return c, nil
}

func (l *lines) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	p[0], err = l.ReadByte()
	if err != nil {
		return 0, err
	}
	return 1, nil
}

func (*lines) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }

func (*lines) Close() error { return nil }

// An input is one file of the zone.
type input struct {
	lines
	all     *inputs
	parent  *input // the file that includes it
	name    string // as errors give it
	part    Part
	file    *os.File // nil if it could not be opened
	text    *textfile.Reader
	digest  hash.Hash
	nesting nesting
}

type place struct {
	input *input
	line  int
}

func (p place) fault(err error) error {
	return &textfile.Error{Path: p.input.name, Line: p.line, Err: err}
}

func (in *input) place() place { return place{in, in.text.Line()} }

// Open implements fs.FS for the parser.
func (all *inputs) Open(string) (fs.File, error) {
	next := all.next
	all.next = nil
	if next == nil {
		return nil, errors.New("$INCLUDE must start its line")
	}
	return next, nil
}

func (all *inputs) open(path string) (in *input, err error) {
	if len(all.opened) == maxFiles {
		return nil, fmt.Errorf("a zone may have at most %d files", maxFiles)
	}
	in = &input{all: all, name: path, digest: sha256.New()}
	in.part.Path, err = filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	all.opened = append(all.opened, in)
	in.file, err = os.Open(path)
	if err != nil {
		return nil, err
	}
	in.text, in.next = textfile.NewReader(io.TeeReader(in.file, in.digest), path), in.readLine
	return in, nil
}

// finish closes the files, and describes them.
func (all *inputs) finish() []Part {
	parts := make([]Part, len(all.opened))
	for i, in := range all.opened {
		if in.file != nil {
			_ = in.file.Close() // read only
			in.digest.Sum(in.part.Digest[:0])
			if !in.text.Ended() {
				in.part.LastOwner, in.part.LastType = "", 0
				in.part.openEnd = max(1, in.text.Line())
			}
		}
		parts[i] = in.part
	}
	return parts
}

func (in *input) Close() error { return in.file.Close() }

func (in *input) readLine() ([]byte, error) {
	in.all.current = in
	line, err := in.text.ReadLine()
	if errors.Is(err, io.EOF) && in.nesting != (nesting{}) {
		// The parser would fill the rest of some records with zeros.
		return nil, in.place().fault(errors.New("the file ends inside parentheses or quotes"))
	}
	if err != nil || line[0] != '$' || in.nesting != (nesting{}) {
		in.nesting.follow(line)
		return line, err
	}
	var replace func(args []string) (origin string, err error)
	switch strings.ToUpper(string(line[:bytes.IndexAny(line, " \t\n")])) {
	case "$INCLUDE":
		replace = in.include
	case "$GENERATE":
		replace = in.generate
	default:
		return line, nil
	}
	words, err := readDirective(line, in.text.ReadLine)
	var origin string
	if err == nil {
		origin, err = replace(words[1:])
	}
	if err != nil {
		return nil, in.place().fault(err)
	}
	return []byte("$INCLUDE next " + origin + "\n"), nil
}

func (in *input) include(args []string) (origin string, err error) {
	if len(args) == 0 || len(args) > 2 {
		return "", errors.New("$INCLUDE needs a file, and may have an origin")
	}
	path, _ := unquote(args[0])
	if !filepath.IsAbs(path) {
		near, far := filepath.Join(filepath.Dir(in.name), path), filepath.Join(in.all.dir, path)
		path = near
		if !exists(near) && exists(far) {
			path = far
		}
	}
	included, err := in.all.open(path)
	if err != nil {
		return "", fmt.Errorf("$INCLUDE: %w", err)
	}
	in.all.next, included.parent = included, in
	origin = strings.Join(args[1:], "")
	// The parser would skip an origin that reads like a type or a class.
	if upper := strings.ToUpper(origin); dns.StringToType[upper] != 0 || dns.StringToClass[upper] != 0 {
		origin = `\` + origin
	}
	return origin, nil
}

func (in *input) generate(args []string) (origin string, err error) {
	g, err := newGenerator(args)
	if err != nil {
		return "", fmt.Errorf("$GENERATE: %w", err)
	}
	in.all.next = &lines{next: g.readLine}
	return "", nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
