package codec

// Commit is a batch of changes, as the write-ahead log has it.
type Commit struct {
	// Mark may be empty.
	Mark string
	// Entries are encoded.
	Entries []string
}

// Encode returns the bytes of a commit.
func (c Commit) Encode() []byte {
	size := lengthBytes + len(c.Mark)
	for _, entry := range c.Entries {
		size += lengthBytes + len(entry)
	}
	b := appendItem(make([]byte, 0, size), c.Mark)
	for _, entry := range c.Entries {
		b = appendItem(b, entry)
	}
	return b
}

// DecodeCommit is the inverse of Commit.Encode.
func DecodeCommit(body string) (c Commit, ok bool) {
	d := decoder{rest: body}
	c.Mark = d.item()
	for d.rest != "" {
		c.Entries = append(c.Entries, d.item())
	}
	return c, d.done()
}
