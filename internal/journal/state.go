package journal

import (
	"crypto/sha256"
	"math"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// Versions of the database's format.
const (
	Format      = 3 // the one that this release writes
	FormatStock = 0 // that of CoreDNS's own dynupdate
)

var (
	metaBucket       = []byte("waypost")
	changesBucket    = []byte("changes")
	checkpointBucket = []byte("checkpoints")
	formatKey        = []byte("format")
	stateKey         = []byte("state")
)

// partsChunk is where an image of the zone file has its list of files.
const partsChunk = math.MaxUint64

func changeKey(at Position) []byte { return be.AppendUint64(nil, uint64(at)) }

func chunkKey(id, chunk uint64) []byte { return be.AppendUint64(be.AppendUint64(nil, id), chunk) }

// state says which parts of a database count.
type state struct {
	format            int
	first, last       Position // of the history, which is empty if first > last
	historyBytes      int64
	checkpoint        checkpoint
	source            image // of the zone file; id 0 if there is none
	expires           int64 // seconds since 1970, or 0
	derivation, flags uint32
	origin            zone.Name
	mark              string
	markedAt          Position
}

func (s *state) setMark(mark string) {
	if mark != "" {
		s.mark, s.markedAt = mark, s.last
	}
}

const flagOwnSignatures = 1

// An image is a whole zone in chunks.
type image struct{ id, chunks uint64 }

type checkpoint struct {
	image
	at Position
}

func (s state) encode() []byte {
	var b []byte
	for _, n := range []uint64{
		uint64(s.first), uint64(s.last), uint64(s.historyBytes),
		s.checkpoint.id, uint64(s.checkpoint.at), s.checkpoint.chunks,
		s.source.id, s.source.chunks, uint64(s.expires), uint64(s.derivation)<<32 | uint64(s.flags),
	} {
		b = be.AppendUint64(b, n)
	}
	return append(be.AppendUint64(append(b, s.origin...), uint64(s.markedAt)), s.mark...)
}

func decodeState(format int, body string) (s state, ok bool) {
	d := decoder{rest: body}
	s.format = format
	s.first, s.last, s.historyBytes = Position(d.uint(8)), Position(d.uint(8)), int64(d.uint(8))
	s.checkpoint.id, s.checkpoint.at, s.checkpoint.chunks = d.uint(8), Position(d.uint(8)), d.uint(8)
	if format >= 2 {
		s.source, s.expires = image{id: d.uint(8), chunks: d.uint(8)}, int64(d.uint(8))
		s.derivation, s.flags = uint32(d.uint(4)), uint32(d.uint(4))
	}
	s.origin = d.name()
	if format >= 3 {
		s.markedAt = Position(d.uint(8))
		s.mark = d.bytes(uint64(len(d.rest)))
	}
	return s, d.done() && 0 < s.first && s.first <= s.checkpoint.at+1 && s.checkpoint.at <= s.last
}

func encodeParts(parts []zonefile.Part) (b []byte) {
	for _, p := range parts {
		b = append(be.AppendUint32(b, uint32(len(p.Path))), p.Path...)
		b = be.AppendUint16(append(b, p.Digest[:]...), p.LastType)
		if p.LastType != 0 {
			b = append(b, p.LastOwner...)
		}
	}
	return b
}

func decodeParts(body string) (parts []zonefile.Part, ok bool) {
	d := decoder{rest: body}
	for d.rest != "" {
		p := zonefile.Part{Path: d.bytes(d.uint(4))}
		copy(p.Digest[:], d.bytes(sha256.Size))
		p.LastType = uint16(d.uint(2))
		if p.LastType != 0 {
			p.LastOwner = d.name()
		}
		parts = append(parts, p)
	}
	return parts, d.done()
}
