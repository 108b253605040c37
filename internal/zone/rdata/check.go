package rdata

import (
	"errors"
	"fmt"
)

// ErrIncomplete means that a record's data ends before its last field does.
var ErrIncomplete = errors.New("the record's data is missing or incomplete")

var errTrailingBytes = errors.New("the record's data goes on after its last field")

// Check judges the data of a record. It returns an error for data that is malformed, and otherwise the
// objection that BIND would have to it, or nil. Any data will do for a type that is not known.
func Check(rrtype uint16, data string) (objection, err error) {
	format := formats[rrtype]
	if format == nil || format.fields == nil || format.unofficial {
		return nil, nil
	}
	if err := format.checkStructure(data); err != nil {
		if format.mayBeOpaque {
			return err, nil
		}
		return nil, err
	}
	if format.check != nil {
		if err := format.check(data); err != nil {
			return nil, err
		}
	}
	if format.objection != nil {
		return format.objection(data), nil
	}
	return nil, nil
}

// checkStructure reports whether data is exactly the fields of its type.
func (f *format) checkStructure(data string) error {
	offset := 0
	for i := range f.fields {
		length, err := f.fields[i].measure(data, offset)
		if errors.Is(err, ErrIncomplete) || err == nil && offset+length > len(data) {
			return ErrIncomplete
		}
		if err != nil {
			return fmt.Errorf("the %s is malformed: %w", f.fields[i].name, err)
		}
		offset += length
	}
	if offset < len(data) {
		return errTrailingBytes
	}
	return nil
}

// A measurer returns the length of the field that starts at an offset of a record's data. It may look at
// the fields before, which have been measured. The caller checks that data is long enough for the result.
type measurer func(data string, offset int) (length int, err error)

func fixedLength(length int) measurer {
	return func(string, int) (int, error) { return length, nil }
}

// restAtLeast measures a field that takes all the remaining bytes, of which there must be so many.
func restAtLeast(least int) measurer {
	return func(data string, offset int) (int, error) { return max(least, len(data)-offset), nil }
}

// measureCounted measures a field whose first byte is the length of the rest.
func measureCounted(data string, offset int) (int, error) {
	if offset >= len(data) {
		return 0, ErrIncomplete
	}
	return 1 + int(data[offset]), nil
}

// repeated measures fields of one kind up to the end of the data. There may be none.
func repeated(measure measurer) measurer {
	return func(data string, offset int) (int, error) {
		end := offset
		for end < len(data) {
			length, err := measure(data, end)
			if err != nil {
				return 0, err
			}
			end += length
		}
		return end - offset, nil
	}
}

// uint16At reads a big-endian number from data, which must be long enough.
func uint16At(data string, offset int) int { return int(data[offset])<<8 | int(data[offset+1]) }
