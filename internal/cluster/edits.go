package cluster

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// AlreadyMerged reports whether another primary has merged the same edit of its own zone file.
// Operators copy one file to all primaries, and the edit must count only once.
//
// Call it from inside the change that merges the edit. That runs again if the answer was stale.
func (m *Member) AlreadyMerged(oldFile, newFile []zonefile.Part) bool {
	h := m.head.Load()
	return h != nil && h.hasMerged(oldFile, newFile)
}

// hasMerged reports whether the new file was merged at some time after the old one last was.
func (h *head) hasMerged(oldFile, newFile []zonefile.Part) bool {
	oldDigest := digestOfFile(oldFile)
	newDigest := digestOfFile(newFile)
	for _, digest := range slices.Backward(h.Files) {
		switch digest {
		case newDigest:
			return true
		case oldDigest:
			return false
		}
	}
	return false
}

// digestOfFile identifies the content of a zone file and of all that it includes.
func digestOfFile(parts []zonefile.Part) string {
	sum := sha256.New()
	for _, part := range parts {
		sum.Write(part.Digest[:])
	}
	return hex.EncodeToString(sum.Sum(nil)[:8])
}
