package zonefile

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/textfile"
)

// maxFiles limits the files of one zone. The parser limits nesting to seven.
const maxFiles = 10000

// sources opens files for the parser, which tells its caller neither where a
// record came from nor what $TTL is in force, and decodes nothing.
type sources struct {
	opened  []*source
	current *source // the one that the parser read from last
}

type source struct {
	file   *os.File
	text   *textfile.Reader
	unread []byte
	owner  *sources

	defaultTTL           uint32 // from $TTL
	generatingWithoutTTL bool   // the current line is a $GENERATE that gives no TTL
}

type place struct {
	source *source
	line   int
}

func (p place) fault(err error) error {
	return &textfile.Error{Path: p.source.file.Name(), Line: p.line, Err: err}
}

// Open serves $INCLUDE. The parser passes absolute paths without their first slash.
func (all *sources) Open(name string) (fs.File, error) {
	if name = filepath.FromSlash(name); !filepath.IsAbs(name) {
		name = string(filepath.Separator) + name
	}
	return all.open(name)
}

func (all *sources) open(path string) (*source, error) {
	if len(all.opened) == maxFiles {
		return nil, fmt.Errorf("a zone may have at most %d files", maxFiles)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := &source{file: file, text: textfile.NewReader(file, path), owner: all, defaultTTL: noTTL}
	if all.current != nil {
		s.defaultTTL = all.current.defaultTTL
	}
	all.opened, all.current = append(all.opened, s), s
	return s, nil
}

func (all *sources) closeAll() {
	for _, s := range all.opened {
		_ = s.file.Close() // read only, and the parser has closed most of them
	}
}

func (s *source) place() place { return place{s, s.text.Line()} }

// ReadByte is what the parser uses if it can. It then reads nothing ahead.
func (s *source) ReadByte() (byte, error) {
	if len(s.unread) == 0 {
		line, err := s.text.ReadLine()
		if err != nil {
			return 0, err
		}
		s.unread, s.owner.current = line, s
		s.noteDirective(line)
	}
	c := s.unread[0]
	s.unread = s.unread[1:]
	return c, nil
}

var (
	ttlDirective      = regexp.MustCompile(`(?i)^\$TTL\s+([0-9smhdw]+)`)
	generateDirective = regexp.MustCompile(`(?i)^\$GENERATE\s+\S+\s+\S+\s+(?:IN\s+)?(\S)`)
)

func (s *source) noteDirective(line []byte) {
	s.generatingWithoutTTL = false
	if line[0] != '$' {
		return
	}
	if m := ttlDirective.FindSubmatch(line); m != nil {
		// If the TTL is bad, the parser says so when it gets there.
		if rr, err := dns.NewRR(". " + string(m[1]) + " IN NS ."); err == nil {
			s.defaultTTL = rr.Header().Ttl
		}
	} else if m := generateDirective.FindSubmatch(line); m != nil {
		s.generatingWithoutTTL = m[1][0] < '0' || m[1][0] > '9'
	}
}

func (s *source) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	if p[0], err = s.ReadByte(); err != nil {
		return 0, err
	}
	return 1, nil
}

func (s *source) Stat() (fs.FileInfo, error) { return s.file.Stat() }

func (s *source) Close() error { return s.file.Close() }
