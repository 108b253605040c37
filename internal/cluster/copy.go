package cluster

import (
	"fmt"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A localCopy is the zone as this primary has it, with its mark. The mark is the zero value if the
// database has never been in etcd.
type localCopy struct {
	mark
	zone *zone.Snapshot
	// changedAlone is set if the database has changes that did not go through etcd.
	changedAlone bool
	// signedHere is set if this server has made the zone's signatures.
	signedHere bool
}

// describeCopy reads a database's mark. The zone may be nil if the caller does not need it.
func describeCopy(z *zone.Snapshot, stats journal.Stats) (localCopy, error) {
	at, err := decode[mark]([]byte(stats.Mark))
	own := localCopy{mark: at, zone: z, changedAlone: stats.Last != stats.MarkedAt, signedHere: stats.OwnSignatures}
	return own, err
}

// isAtMark reports whether the copy is exactly the step that its mark names, and is to go on
// from there.
func (own localCopy) isAtMark() bool {
	return own.Epoch != "" && !own.changedAlone && own.Reseed == ""
}

// Reseed returns the mark with which a database, at its next start, replaces what etcd has.
func Reseed(stats journal.Stats) (string, error) {
	at, err := decode[mark]([]byte(stats.Mark))
	at.Format = Format
	at.Reseed = newID()
	return encode(at), err
}

// Describe tells an operator where a database stands in etcd's order.
func Describe(stats journal.Stats) string {
	own, err := describeCopy(nil, stats)
	switch {
	case err != nil:
		return err.Error()
	case own.Reseed != "":
		return "at its next start it replaces the zone in etcd"
	case own.changedAlone:
		return fmt.Sprintf("it has had changes of its own since step %d of epoch %s in etcd", own.Seq, own.Epoch)
	default:
		return fmt.Sprintf("it is at step %d of epoch %s in etcd", own.Seq, own.Epoch)
	}
}
