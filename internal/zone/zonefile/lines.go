package zonefile

import (
	"errors"
	"io/fs"
)

// A lineFile is an fs.File whose content comes from a function, one line at a time. Because it is an
// io.ByteReader, the parser adds no buffer of its own and reads nothing ahead. So the line that was
// fetched last is the one that the parser is at.
type lineFile struct {
	nextLine func() ([]byte, error)
	unread   []byte // What is left of the current line.
}

func (f *lineFile) ReadByte() (byte, error) {
	if len(f.unread) == 0 {
		var err error
		f.unread, err = f.nextLine()
		if err != nil {
			return 0, err
		}
	}
	c := f.unread[0]
	f.unread = f.unread[1:]
	return c, nil
}

// Read gives one byte at a time. It is there for fs.File; the parser uses ReadByte.
func (f *lineFile) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	p[0], err = f.ReadByte()
	if err != nil {
		return 0, err
	}
	return 1, nil
}

func (*lineFile) Stat() (fs.FileInfo, error) { return nil, errors.ErrUnsupported }

func (*lineFile) Close() error { return nil }
