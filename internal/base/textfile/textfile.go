// Package textfile reads text files line by line as editors and spreadsheets
// save them: with or without a byte-order mark, in UTF-8, UTF-16 or UTF-32, with
// LF, CRLF or CR line ends, and with or without a final one.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxLine is the longest line in bytes. The largest DNS record needs a quarter of it.
const MaxLine = 1 << 20

// Error is a fault at one line of a file.
type Error struct {
	Path string
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.Path, e.Line, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// Reader gives a file's text with every line ending in LF. Bytes that are not
// UTF-8 pass through unchanged, for the caller to accept or refuse.
type Reader struct {
	path    string
	scanner *bufio.Scanner
	text    []byte // the current line, with its LF
	unread  []byte // its end
	line    int
	ended   bool // the current line had a line end in the file
}

// NewReader reads from r. Path is for error messages.
func NewReader(r io.Reader, path string) *Reader {
	scanner := bufio.NewScanner(decode(bufio.NewReader(r)))
	scanner.Buffer(make([]byte, 64<<10), MaxLine)
	reader := &Reader{path: path, scanner: scanner}
	scanner.Split(func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		advance, line = splitLines(data, atEOF)
		if advance > 0 {
			reader.ended = advance > len(line)
		}
		return advance, line, nil
	})
	return reader
}

// ReadAll returns the text of a small file.
func ReadAll(path string, maxBytes int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	limited := &io.LimitedReader{R: file, N: maxBytes + 1}
	text, err := io.ReadAll(NewReader(limited, path))
	if limited.N == 0 {
		return "", fmt.Errorf("%s is larger than %d bytes", path, maxBytes)
	}
	return string(text), err
}

// ReadSecret returns the one line of a file, without the space around it.
func ReadSecret(path string) (string, error) {
	text, err := ReadAll(path, 4096)
	text = strings.TrimSpace(text)
	if err == nil && strings.Contains(text, "\n") {
		return "", fmt.Errorf("%s must have just one line", path)
	}
	return text, err
}

func decode(r *bufio.Reader) io.Reader {
	head, _ := r.Peek(4) // a read error comes again on the first real read
	var enc encoding.Encoding
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		enc = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) > 1 && head[1] == 0:
		enc = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) > 1 && head[0] == 0:
		enc = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	default:
		return r
	}
	return enc.NewDecoder().Reader(r)
}

func splitLines(data []byte, atEOF bool) (advance int, line []byte) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		if atEOF && len(data) > 0 {
			return len(data), data
		}
		return 0, nil
	}
	// CR CR LF is what a CRLF file becomes when it is converted a second time.
	switch afterCRs := bytes.TrimLeft(data[end:], "\r"); {
	case len(afterCRs) > 0 && afterCRs[0] == '\n':
		return len(data) - len(afterCRs) + 1, data[:end]
	case len(afterCRs) > 0 || atEOF:
		return end + 1, data[:end]
	}
	return 0, nil
}

// Peek returns what is left of the current line, moving to the next line if
// nothing is. The bytes are valid until the next line is read.
func (r *Reader) Peek() ([]byte, error) {
	if len(r.unread) > 0 {
		return r.unread, nil
	}
	if !r.scanner.Scan() {
		switch err := r.scanner.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			return nil, &Error{r.path, r.line + 1, fmt.Errorf("the line is longer than %d bytes", MaxLine)}
		case err != nil:
			return nil, err
		}
		return nil, io.EOF
	}
	r.line++
	// Files that were joined end to end have byte-order marks in the middle.
	line := bytes.TrimLeft(r.scanner.Bytes(), "\ufeff")
	if bytes.IndexByte(line, 0) >= 0 {
		return nil, &Error{r.path, r.line, errors.New("this is not a text file: it has NUL bytes")}
	}
	r.text = append(append(r.text[:0], line...), '\n')
	r.unread = r.text
	return r.unread, nil
}

// ReadLine returns the rest of the current line, or else the next, with its LF.
func (r *Reader) ReadLine() ([]byte, error) {
	line, err := r.Peek()
	r.unread = nil
	return line, err
}

// Read never reads past the end of a line.
func (r *Reader) Read(p []byte) (int, error) {
	line, err := r.Peek()
	n := copy(p, line)
	r.unread = line[n:]
	return n, err
}

// Ended reports whether a line was read last that had a line end in the file.
func (r *Reader) Ended() bool { return r.ended }

// Line is the number of the line that was read last, from 1.
func (r *Reader) Line() int { return r.line }
