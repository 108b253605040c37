package textfile

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const want = "první\n\nlast\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": encoding.Nop, "UTF-8 BOM": unicode.UTF8BOM,
		"UTF-16LE BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			for _, text := range []string{want, strings.TrimSuffix(want, "\n")} {
				saved, err := enc.NewEncoder().String(strings.ReplaceAll(text, "\n", end))
				if err != nil {
					t.Fatal(err)
				}
				r := NewReader(iotest.OneByteReader(strings.NewReader(saved)), "f")
				if got, err := io.ReadAll(r); string(got) != want || err != nil || r.Line() != 3 {
					t.Errorf("%s with %q: %q in %d lines, %v", name, end, got, r.Line(), err)
				}
			}
		}
	}
}

func TestWhatIsNotTextIsRefusedByLine(t *testing.T) {
	for text, want := range map[string]string{
		"one\ntwo\x00\n":                         "f:2: this is not a text file",
		"one\n" + strings.Repeat("x", MaxLine+1): "f:2: the line is longer",
	} {
		if _, err := io.ReadAll(NewReader(strings.NewReader(text), "f")); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
