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
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxFiles limits the files of one zone. The parser itself limits their nesting to seven.
const maxFiles = 10000

// inputs is the files of one zone, as the parser of miekg/dns gets to see them.
//
// That parser does not tell its caller where a record came from, knows no text encodings, and reads
// $INCLUDE and $GENERATE differently from BIND. So it is fed line by line, and never sees either
// directive as it was written. In its place it gets a plain $INCLUDE, and when it calls Open for
// that, it gets the file or the generated lines that have been prepared in pending.
type inputs struct {
	dir     string // The second place to look for an included file.
	opened  []*input
	current *input  // The file that the parser has read from last.
	pending fs.File // What the next Open returns.
}

// Open implements fs.FS for the parser. It ignores the name.
func (all *inputs) Open(string) (fs.File, error) {
	file := all.pending
	all.pending = nil
	if file == nil { // The parser has found a directive that input.readLine did not take for one.
		return nil, errors.New("$INCLUDE must start its line")
	}
	return file, nil
}

// open adds a file to the zone. It is listed even if it cannot be opened.
func (all *inputs) open(path string) (*input, error) {
	if len(all.opened) == maxFiles {
		return nil, fmt.Errorf("a zone may have at most %d files", maxFiles)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	in := &input{all: all, name: path, part: Part{Path: absolute}, digest: sha256.New()}
	all.opened = append(all.opened, in)

	in.file, err = os.Open(path)
	if err != nil {
		return nil, err
	}
	in.text = textfile.NewReader(io.TeeReader(in.file, in.digest), path)
	in.nextLine = in.readLine
	return in, nil
}

// finish closes the files, and describes them.
func (all *inputs) finish() []Part {
	parts := make([]Part, len(all.opened))
	for i, in := range all.opened {
		parts[i] = in.finish()
	}
	return parts
}

// An input is one file of the zone.
type input struct {
	lineFile
	all     *inputs
	parent  *input // The file that includes this one, or nil.
	name    string // The path as errors give it.
	part    Part
	file    *os.File // This is nil if the file could not be opened.
	text    *textfile.Reader
	digest  hash.Hash // This has hashed the bytes that were read so far.
	nesting nesting
}

// A place is a line of a file.
type place struct {
	input *input
	line  int
}

// fault returns an error that names the place.
func (p place) fault(err error) error {
	return &textfile.Error{Path: p.input.name, Line: p.line, Err: err}
}

// place returns the line that was read last.
func (in *input) place() place { return place{input: in, line: in.text.Line()} }

// Close is called by the parser at the end of an included file.
func (in *input) Close() error { return in.file.Close() }

// noteLastRecord makes a record the last so far of this file, and of those that include it.
func (in *input) noteLastRecord(r zone.Record) {
	for file := in; file != nil; file = file.parent {
		file.part.LastOwner = r.Owner
		file.part.LastType = r.Type
	}
}

// finish closes the file, and describes it.
func (in *input) finish() Part {
	if in.file == nil {
		return in.part
	}
	_ = in.file.Close() // The file was only read, and the parser may have closed it already.
	in.digest.Sum(in.part.Digest[:0])
	if !in.text.HadLineEnd() {
		in.part.LastOwner = ""
		in.part.LastType = 0
		in.part.unendedLine = max(1, in.text.Line())
	}
	return in.part
}

// readLine returns the next line for the parser.
func (in *input) readLine() ([]byte, error) {
	in.all.current = in
	line, err := in.text.ReadLine()
	if errors.Is(err, io.EOF) && in.nesting.isOpen() {
		// The parser would accept some records that are cut off, and fill them up with zeros.
		return nil, in.place().fault(errors.New("the file ends inside parentheses or quotes"))
	}
	if err != nil {
		return nil, err
	}
	if line[0] != '$' || in.nesting.isOpen() {
		in.nesting.follow(line)
		return line, nil
	}

	directive := string(line[:bytes.IndexAny(line, " \t\n")])
	switch strings.ToUpper(directive) {
	case "$INCLUDE":
		return in.replaceDirective(line, in.prepareInclude)
	case "$GENERATE":
		return in.replaceDirective(line, in.prepareGenerate)
	}
	return line, nil
}

// A preparer reads the arguments of a directive, and sets inputs.pending to the lines that it stands
// for. It returns the origin of those lines, or "" to keep the current one.
type preparer func(args []string) (origin string, err error)

// replaceDirective handles the directive that starts in line, and returns the $INCLUDE that the
// parser gets in its place.
func (in *input) replaceDirective(line []byte, prepare preparer) ([]byte, error) {
	words, err := readDirective(line, in.text.ReadLine)
	if err != nil {
		return nil, in.place().fault(err)
	}
	origin, err := prepare(words[1:])
	if err != nil {
		return nil, in.place().fault(err)
	}
	return []byte("$INCLUDE next " + origin + "\n"), nil
}

func (in *input) prepareInclude(args []string) (origin string, err error) {
	if len(args) == 0 || len(args) > 2 {
		return "", errors.New("$INCLUDE needs a file, and may have an origin")
	}
	path, _ := unquote(args[0])
	included, err := in.all.open(in.resolve(path))
	if err != nil {
		return "", fmt.Errorf("$INCLUDE: %w", err)
	}
	included.parent = in
	in.all.pending = included

	if len(args) == 1 {
		return "", nil
	}
	return escapeOrigin(args[1]), nil
}

// resolve finds an included file. A relative path counts from the directory of the including file,
// unless the file is missing there and present in inputs.dir.
func (in *input) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	beside := filepath.Join(filepath.Dir(in.name), path)
	fallback := filepath.Join(in.all.dir, path)
	if !exists(beside) && exists(fallback) {
		return fallback
	}
	return beside
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// escapeOrigin disguises an origin that reads like a type or a class, which the parser would skip.
func escapeOrigin(origin string) string {
	upper := strings.ToUpper(origin)
	if dns.StringToType[upper] != 0 || dns.StringToClass[upper] != 0 {
		return `\` + origin
	}
	return origin
}

func (in *input) prepareGenerate(args []string) (origin string, err error) {
	g, err := newGenerator(args)
	if err != nil {
		return "", fmt.Errorf("$GENERATE: %w", err)
	}
	in.all.pending = &lineFile{nextLine: g.readLine}
	return "", nil
}
