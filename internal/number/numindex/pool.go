package numindex

import (
	"bytes"
	"hash/maphash"
)

// An answerPool stores answers one after the other, and equal ones only once.
type answerPool struct {
	bytes  []byte
	byHash map[uint64]extent
	seed   maphash.Seed
}

func newAnswerPool(capacity int) *answerPool {
	return &answerPool{
		bytes:  make([]byte, 0, capacity),
		byHash: make(map[uint64]extent),
		seed:   maphash.MakeSeed(),
	}
}

// add returns where the pool has an answer, after storing it if it is new.
func (p *answerPool) add(answer []byte) extent {
	hash := maphash.Bytes(p.seed, answer)
	if known, ok := p.byHash[hash]; ok && bytes.Equal(p.bytes[known.start:known.end], answer) {
		return known
	}
	added := extent{start: uint32(len(p.bytes)), end: uint32(len(p.bytes) + len(answer))}
	p.bytes = append(p.bytes, answer...)
	p.byHash[hash] = added
	return added
}
