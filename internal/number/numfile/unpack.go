package numfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

// The first bytes of the files that are no plain text.
const (
	markGzip = "\x1f\x8b"
	markZip  = "PK\x03\x04"       // Also the workbooks of Excel and LibreOffice.
	markOLE  = "\xd0\xcf\x11\xe0" // The workbooks of older versions of Excel.
)

// maxUnpackedBytes is the most that a gzipped file may hold, unless the source has a limit of its own.
const maxUnpackedBytes = 256 << 30

// unpack returns the text of a file, which may be gzipped. It refuses a workbook.
func unpack(file io.Reader, path string, maxBytes int64) (io.Reader, error) {
	buffered := bufio.NewReader(file)
	if startsWith(buffered, markGzip) {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, gzipError(path, err)
		}
		buffered = bufio.NewReader(&gzipReader{text: unzipped, path: path, limit: maxBytes})
	}
	if startsWith(buffered, markZip) || startsWith(buffered, markOLE) {
		err := errors.New("this is a workbook or a ZIP archive; save the sheet as CSV, or unpack the archive")
		return nil, &textfile.Error{Path: path, Line: 1, Err: err}
	}
	return buffered, nil
}

func startsWith(r *bufio.Reader, mark string) bool {
	head, _ := r.Peek(len(mark)) // An error will come again with the first real read.
	return strings.HasPrefix(string(head), mark)
}

func gzipError(path string, cause error) error {
	return fmt.Errorf("%s: the gzipped file is cut off or damaged: %w", path, cause)
}

// A gzipReader names the file in the errors of unpacking it, and ends at a limit. Its first error lasts.
type gzipReader struct {
	text  io.Reader
	path  string
	limit int64
	read  int64
	err   error
}

func (r *gzipReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.text.Read(p)
	r.read += int64(n)
	switch {
	case r.read > r.limit:
		r.err = fmt.Errorf("%s holds more than %d MiB", r.path, r.limit>>20)
	case err != nil && !errors.Is(err, io.EOF):
		r.err = gzipError(r.path, err)
	default:
		r.err = err
	}
	return n, r.err
}
