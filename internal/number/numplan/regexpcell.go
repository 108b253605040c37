package numplan

import (
	"fmt"
	"strings"
)

// People write a regexp cell in two ways: as the record has it, with \1, and as a zone file has it, with
// \\1. Both are read. They can be told apart but for three digits after a backslash, which are a byte in
// a zone file, and may be a back-reference and two more digits in the record.

// toZoneFileEscapes returns a regexp cell as a zone file would have it.
func toZoneFileEscapes(cell string) (string, error) {
	var text strings.Builder
	for i := 0; i < len(cell); i++ {
		text.WriteByte(cell[i])
		if cell[i] != '\\' {
			continue
		}
		rest := cell[i+1:]
		switch {
		case rest != "" && strings.IndexByte(`\"; `, rest[0]) >= 0:
			text.WriteByte(rest[0])
			i++
		case !startsWithByteValue(rest):
			text.WriteByte('\\')
		case rest[0] != '0' && mayHaveBareReferences(cell):
			return "", fmt.Errorf(`\%s in the regexp may be one byte or a back-reference; `+
				`for a back-reference, write \\%s`, rest[:3], rest[:3])
		}
	}
	return text.String(), nil
}

// startsWithByteValue reports whether a text starts with three digits from 000 to 255.
func startsWithByteValue(text string) bool {
	return len(text) >= 3 && strings.Trim(text[:3], "0123456789") == "" && text[:3] <= "255"
}

// mayHaveBareReferences reports whether a cell has a group, and nothing that only a zone file would write.
func mayHaveBareReferences(cell string) bool {
	return strings.Contains(cell, "(") && !strings.Contains(cell, `\\`)
}

// RegexpCell takes a regexp field with the escapes of a zone file, and returns a cell that is read as it.
func RegexpCell(escaped string) string {
	if _, err := toZoneFileEscapes(escaped); err != nil {
		return strings.ReplaceAll(escaped, "(", `\040`)
	}
	return escaped
}
