// Package namedconf reads the syntax of BIND's configuration. It knows no statement but include.
package namedconf

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

const (
	maxFileBytes = 64 << 20
	// maxDepth bounds braces and includes together.
	maxDepth = 32
)

// Statement is some words, and the statements between their braces.
type Statement struct {
	// Place is the file and the line.
	Place string
	// Words has no quotes. An exclamation mark is a word of its own.
	Words []string
	Block []Statement
}

// Word returns the word with an index, or "" if there are not so many.
func (s Statement) Word(index int) string {
	if index >= len(s.Words) {
		return ""
	}
	return s.Words[index]
}

// After returns the word that follows another, or "".
func (s Statement) After(keyword string) string {
	for i, word := range s.Words {
		if word == keyword {
			return s.Word(i + 1)
		}
	}
	return ""
}

// Read returns the statements of a file. The path of an included file starts at the including file's directory.
func Read(path string) ([]Statement, error) { return read(path, 0) }

// token matches white space, a comment, a string, a mark or a word. Its last choices are faults.
var token = regexp.MustCompile(
	`^(?s:\s+|#[^\n]*|//[^\n]*|/\*.*?\*/|"(?:[^"\\]|\\.)*"|[{};!]|/\*|(?:[^\s{};"#/]|/[^\s{};"/*])+|.)`)

type parser struct {
	path string
	rest string
	line int
}

func read(path string, depth int) ([]Statement, error) {
	text, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	p := &parser{path: path, rest: text, line: 1}
	return p.statements("", depth)
}

func (p *parser) place() string { return fmt.Sprintf("%s:%d", p.path, p.line) }

// next returns the next token that counts, or "" at the end.
func (p *parser) next() string {
	for p.rest != "" {
		text := token.FindString(p.rest)
		p.rest = p.rest[len(text):]
		p.line += strings.Count(text, "\n")
		isComment := text[0] == '#' || strings.HasPrefix(text, "//") || strings.HasPrefix(text, "/*") && text != "/*"
		if !isComment && strings.TrimSpace(text) != "" {
			return text
		}
	}
	return ""
}

// statements reads up to a token, which is a closing brace or the end.
func (p *parser) statements(end string, depth int) ([]Statement, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("%s: braces and includes are more than %d deep", p.place(), maxDepth)
	}
	all := []Statement{}
	var s Statement
	for {
		text := p.next()
		switch {
		case text == end && s.Place == "":
			return all, nil
		case text == "" || text == "}":
			return nil, fmt.Errorf("%s: a semicolon or a brace is missing, or one too many", p.place())
		case text == `"` || text == "/*":
			return nil, fmt.Errorf("%s: a string or a comment has no end", p.place())
		case s.Place == "":
			s.Place = p.place()
		}

		var err error
		switch text {
		case "{":
			s.Block, err = p.statements("}", depth+1)
		case ";":
			all, err = p.finish(all, s, depth)
			s = Statement{}
		default:
			s.Words = append(s.Words, strings.TrimSuffix(strings.TrimPrefix(text, `"`), `"`))
		}
		if err != nil {
			return nil, err
		}
	}
}

// finish appends a statement, or those of the file that it includes.
func (p *parser) finish(all []Statement, s Statement, depth int) ([]Statement, error) {
	if s.Word(0) != "include" {
		return append(all, s), nil
	}
	path := s.Word(1)
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.path), path)
	}
	included, err := read(path, depth+1)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Place, err)
	}
	return append(all, included...), nil
}
