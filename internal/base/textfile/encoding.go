package textfile

import (
	"bufio"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// The byte-order marks of the encodings.
const (
	markUTF8    = "\ufeff"
	markUTF16LE = "\xff\xfe"
	markUTF16BE = "\xfe\xff"
	markUTF32LE = "\xff\xfe\x00\x00"
	markUTF32BE = "\x00\x00\xfe\xff"
)

// toUTF8 converts a file that is in UTF-16 or UTF-32, and leaves any other as it is.
func toUTF8(r *bufio.Reader) io.Reader {
	head, _ := r.Peek(len(markUTF32LE)) // An error will come again with the first real read.
	wide := wideEncoding(string(head))
	if wide == nil {
		return r
	}
	return wide.NewDecoder().Reader(r)
}

// wideEncoding tells UTF-16 and UTF-32 by the first bytes of a file. It returns nil for a file that
// is in neither. Where there is a byte-order mark, the decoder follows that, and not the byte order
// that is named here.
func wideEncoding(head string) encoding.Encoding {
	switch {
	case strings.HasPrefix(head, markUTF32LE), strings.HasPrefix(head, markUTF32BE):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(head, markUTF16LE), strings.HasPrefix(head, markUTF16BE):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)

	// Without a mark, UTF-16 shows in the zero byte that each ASCII character has.
	case len(head) > 1 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) > 1 && head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}
