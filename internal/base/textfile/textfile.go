// Package textfile reads text files line by line as editors and spreadsheets save them: with or
// without a byte-order mark, in UTF-8, UTF-16 or UTF-32, with LF, CRLF or CR line ends, and with or
// without a final one.
//
// A [Reader] gives any such file as UTF-8 with LF line ends. [ReadAll] and [ReadSecret] are short
// cuts for small files.
package textfile

import (
	"fmt"
	"io"
	"os"
	"strings"
)

const maxSecretBytes = 4096

// Error is a fault at one line of a file.
type Error struct {
	Path string
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.Path, e.Line, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

// ReadAll returns the text of a file, which may have at most maxBytes.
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

// ReadSecret returns the only line of a file, without the space around it.
func ReadSecret(path string) (string, error) {
	text, err := ReadAll(path, maxSecretBytes)
	text = strings.TrimSpace(text)
	if err == nil && strings.Contains(text, "\n") {
		return "", fmt.Errorf("%s must have just one line", path)
	}
	return text, err
}
