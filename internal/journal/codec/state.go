package codec

import "github.com/waypost-dns/waypost/internal/zone"

// Format is the version of the format that this release writes. It reads all from 1 up to this.
const Format = 4

// FlagOwnSignatures is set in State.Flags if this server has signed the zone.
const FlagOwnSignatures = 1

// State says which values of a database count. Every commit stores it anew.
type State struct {
	// First and Last are the positions of the oldest and the newest stored change. The history is
	// empty if First is greater than Last.
	First Position
	Last  Position
	// HistoryBytes is the size of those changes.
	HistoryBytes int64
	// Checkpoint is the version of the zone from which a start replays the changes.
	Checkpoint Checkpoint
	// Source is the zone file as it was last loaded. Its ID is 0 if there is none.
	Source Image
	// Expires is when a secondary's copy runs out, in seconds since 1970, or 0.
	Expires int64
	// Derivation is a fingerprint of the rules that the derived records follow, or 0.
	Derivation uint32
	Flags      uint32
	// LogID names the write-ahead log that may have further changes, after LogOffset. It is 0 if there is none.
	LogID     uint64
	LogOffset uint64
	Origin    zone.Name
	// Mark says where the position MarkedAt is in a log that several servers share.
	Mark     string
	MarkedAt Position
}

// An Image names a whole zone that is stored in chunks, which are numbered from 0.
type Image struct {
	ID     uint64
	Chunks uint64
}

// A Checkpoint is an image of the zone as it was after the change at position At.
type Checkpoint struct {
	Image
	At Position
}

// SetMark attaches a mark to the last position. An empty mark leaves the earlier one in place.
func (s *State) SetMark(mark string) {
	if mark != "" {
		s.Mark = mark
		s.MarkedAt = s.Last
	}
}

// Encode returns the bytes of the state, in version Format.
func (s State) Encode() []byte {
	var b []byte
	b = be.AppendUint64(b, uint64(s.First))
	b = be.AppendUint64(b, uint64(s.Last))
	b = be.AppendUint64(b, uint64(s.HistoryBytes))
	b = be.AppendUint64(b, s.Checkpoint.ID)
	b = be.AppendUint64(b, uint64(s.Checkpoint.At))
	b = be.AppendUint64(b, s.Checkpoint.Chunks)
	b = be.AppendUint64(b, s.Source.ID)
	b = be.AppendUint64(b, s.Source.Chunks)
	b = be.AppendUint64(b, uint64(s.Expires))
	b = be.AppendUint32(b, s.Derivation)
	b = be.AppendUint32(b, s.Flags)
	b = be.AppendUint64(b, s.LogID)
	b = be.AppendUint64(b, s.LogOffset)
	b = append(b, s.Origin...)
	b = be.AppendUint64(b, uint64(s.MarkedAt))
	return append(b, s.Mark...)
}

// DecodeState reads a state that was written in the given version of the format. The fields which
// that version lacks are zero.
func DecodeState(format int, body string) (s State, ok bool) {
	d := decoder{rest: body}
	s.First = Position(d.uint(8))
	s.Last = Position(d.uint(8))
	s.HistoryBytes = int64(d.uint(8))
	s.Checkpoint.ID = d.uint(8)
	s.Checkpoint.At = Position(d.uint(8))
	s.Checkpoint.Chunks = d.uint(8)
	if format >= 2 {
		s.Source.ID = d.uint(8)
		s.Source.Chunks = d.uint(8)
		s.Expires = int64(d.uint(8))
		s.Derivation = uint32(d.uint(4))
		s.Flags = uint32(d.uint(4))
	}
	if format >= 4 {
		s.LogID = d.uint(8)
		s.LogOffset = d.uint(8)
	}
	s.Origin = d.name()
	if format >= 3 {
		s.MarkedAt = Position(d.uint(8))
		s.Mark = d.bytes(uint64(len(d.rest)))
	}
	return s, d.done() && s.historyJoinsCheckpoint()
}

// historyJoinsCheckpoint reports whether the stored changes lead from the checkpoint to the last
// position without a gap.
func (s *State) historyJoinsCheckpoint() bool {
	return 0 < s.First && s.First <= s.Checkpoint.At+1 && s.Checkpoint.At <= s.Last
}
