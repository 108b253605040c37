package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxLine is the longest line in bytes. The largest DNS record needs a quarter of it.
const MaxLine = 1 << 20

const initialBufferBytes = 8 << 10

// Reader gives a file's text with every line ending in LF. Bytes that are not UTF-8 pass through
// unchanged, for the caller to accept or refuse.
type Reader struct {
	path    string
	scanner *bufio.Scanner

	line       []byte // The current line, with its LF.
	unread     []byte // The end of that line, which the caller has not taken yet.
	lineNumber int
	hadLineEnd bool // Whether the current line had a line end in the file.
}

// NewReader returns a Reader of r. The path only names the file in errors.
func NewReader(r io.Reader, path string) *Reader {
	reader := &Reader{path: path, scanner: bufio.NewScanner(toUTF8(bufio.NewReader(r)))}
	reader.scanner.Buffer(make([]byte, initialBufferBytes), MaxLine)
	reader.scanner.Split(reader.split)
	return reader
}

// split is the scanner's bufio.SplitFunc. It also notes whether the line had a line end.
func (r *Reader) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line = firstLine(data, atEOF)
	if advance > 0 {
		r.hadLineEnd = advance > len(line)
	}
	return advance, line, nil
}

// firstLine returns the first line of data without its line end, and its length with that. The
// length is 0 if more data is needed to tell.
func firstLine(data []byte, atEOF bool) (length int, line []byte) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		if atEOF && len(data) > 0 {
			return len(data), data
		}
		return 0, nil
	}

	// Any number of CRs before an LF is one line end, because CR CR LF is what a CRLF file becomes
	// when it is converted a second time.
	afterCRs := bytes.TrimLeft(data[end:], "\r")
	switch {
	case len(afterCRs) > 0 && afterCRs[0] == '\n':
		return len(data) - len(afterCRs) + 1, data[:end]
	case len(afterCRs) > 0 || atEOF:
		return end + 1, data[:end]
	}
	return 0, nil
}

// Peek returns what is left of the current line, without consuming it. If nothing is left, it moves
// to the next line first. The bytes are valid until the next line is read.
func (r *Reader) Peek() ([]byte, error) {
	if len(r.unread) > 0 {
		return r.unread, nil
	}
	if !r.scanner.Scan() {
		return nil, r.scanError()
	}
	r.lineNumber++

	// Files that were joined end to end have byte-order marks in the middle.
	text := bytes.TrimLeft(r.scanner.Bytes(), markUTF8)
	if bytes.IndexByte(text, 0) >= 0 {
		err := errors.New("this is not a text file: it has NUL bytes")
		return nil, &Error{Path: r.path, Line: r.lineNumber, Err: err}
	}
	r.line = append(r.line[:0], text...)
	r.line = append(r.line, '\n')
	r.unread = r.line
	return r.unread, nil
}

// scanError says why the scanner has stopped. At the end of the file, that is io.EOF.
func (r *Reader) scanError() error {
	err := r.scanner.Err()
	switch {
	case err == nil:
		return io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		tooLong := fmt.Errorf("the line is longer than %d bytes", MaxLine)
		return &Error{Path: r.path, Line: r.lineNumber + 1, Err: tooLong}
	}
	return err
}

// ReadLine consumes and returns the rest of the current line, or else the next line, with its LF.
func (r *Reader) ReadLine() ([]byte, error) {
	line, err := r.Peek()
	r.unread = nil
	return line, err
}

// Read implements io.Reader. One call never reads past the end of a line.
func (r *Reader) Read(p []byte) (int, error) {
	line, err := r.Peek()
	n := copy(p, line)
	r.unread = line[n:]
	return n, err
}

// HadLineEnd reports whether the line that was read last had a line end in the file. It is false before
// the first line.
func (r *Reader) HadLineEnd() bool { return r.hadLineEnd }

// Line returns the number of the line that was read last, counting from 1.
func (r *Reader) Line() int { return r.lineNumber }
