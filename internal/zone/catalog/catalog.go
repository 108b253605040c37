// Package catalog reads and writes catalog zones of version 2 (RFC 9432), which list other zones.
package catalog

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	versionLabel = zone.Name("\x07version")
	zonesLabel   = zone.Name("\x05zones")
	// version2 is the data of the TXT record that gives the version.
	version2 = "\x012"

	// idLength is the length of the label that is made for a member. It has 80 random bits.
	idLength = 16
	// MaxOrigin is the longest name of a catalog, in bytes, that leaves room for those of its members.
	MaxOrigin = 255 - len(zonesLabel) - 1 - idLength
)

// Members has the zones that a catalog lists, in lower case, each with the owner of its PTR record. A zone
// that comes under another owner must be fetched anew (section 5.4).
type Members map[zone.Name]zone.Name

// MembersName returns the name below which a catalog lists its members.
func MembersName(origin zone.Name) zone.Name { return zonesLabel + origin }

// Read returns the members of a catalog. It returns an error if the catalog is broken, and so must not be
// acted on (section 5.1). It ignores all properties.
func Read(z *zone.Snapshot) (Members, error) {
	if len(z.Origin()) > MaxOrigin {
		return nil, errors.New("its name is too long")
	}
	version := z.Get(versionLabel+z.Origin(), dns.TypeTXT)
	if version.Len() != 1 || version.First().Data != version2 {
		return nil, fmt.Errorf(`%s must have one TXT record, with the text "2"`, versionLabel+z.Origin())
	}

	members := make(Members)
	for owner := range z.Children(MembersName(z.Origin())) {
		pointers := z.Get(owner, dns.TypePTR)
		if pointers.Empty() {
			continue
		}
		if pointers.Len() > 1 {
			return nil, fmt.Errorf("%s has more than one PTR record", owner)
		}
		member := zone.Name(strings.Clone(pointers.First().Data)).Lower()
		if earlier, isListed := members[member]; isListed {
			return nil, fmt.Errorf("%s is listed both at %s and at %s", member, earlier, owner)
		}
		members[member] = owner.Lower()
	}
	return members, nil
}

// New returns a catalog with no members. Its serial is the time, so that it is later than that of any
// catalog which it replaces.
func New(origin zone.Name, now time.Time) (*zone.Snapshot, error) {
	// Secondaries ask every ten minutes in case a NOTIFY is lost, and their copy all but never expires.
	soa := fmt.Sprintf("invalid. invalid. %d 600 60 2147483646 0", now.Unix())
	builder := zone.NewBuilder(origin)
	for _, record := range []struct {
		owner  zone.Name
		rrtype uint16
		text   string
	}{
		{owner: origin, rrtype: dns.TypeSOA, text: soa},
		{owner: origin, rrtype: dns.TypeNS, text: "invalid."},
		{owner: versionLabel + origin, rrtype: dns.TypeTXT, text: "2"},
	} {
		parsed, err := zonefile.ParseData(record.rrtype, record.text, origin)
		if err != nil {
			return nil, err
		}
		if err := builder.Add(zone.Record{Owner: record.owner, Type: record.rrtype, Data: parsed.Data}); err != nil {
			return nil, err
		}
	}
	return builder.Snapshot()
}

// Add lists a zone under a label that it has not had before.
func Add(txn *zone.Txn, member zone.Name) error {
	id := strings.ToLower(rand.Text()[:idLength])
	owner := zone.Name(rune(idLength)) + zone.Name(id) + MembersName(txn.Base().Origin())
	return txn.Add(zone.Record{Owner: owner, Type: dns.TypePTR, Data: string(member)})
}

// Remove takes out the member that is listed at an owner.
func Remove(txn *zone.Txn, owner zone.Name) { txn.DeleteRRset(owner, dns.TypePTR) }
