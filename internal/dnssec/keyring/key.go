package keyring

import (
	"crypto"
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Event is a step in the life of a key. Its value is its name in the private file.
type Event string

// The events, as BIND's tools know them.
const (
	Created     Event = "Created"     // The key is made.
	Publish     Event = "Publish"     // It enters the DNSKEY set.
	Activate    Event = "Activate"    // It starts to sign.
	SyncPublish Event = "SyncPublish" // The parent's DS may name it.
	Inactive    Event = "Inactive"    // It stops signing.
	Delete      Event = "Delete"      // It leaves the DNSKEY set.
)

// Times gives the time of each event that has one.
type Times map[Event]time.Time

// ID is how a signature names its key.
type ID struct {
	Algorithm uint8  `json:"algorithm"`
	Tag       uint16 `json:"tag"`
}

// IDOf returns the ID of the key in a DNSKEY record. For any other record, it returns zero.
func IDOf(r zone.Record) ID {
	key, ok := r.RR(".").(*dns.DNSKEY)
	if !ok {
		return ID{}
	}
	return idOf(key)
}

func idOf(key *dns.DNSKEY) ID { return ID{Algorithm: key.Algorithm, Tag: key.KeyTag()} }

// Key is a key pair. Only its times change, and only through the Ring that has loaded it.
type Key struct {
	ID
	// Data is the RDATA of the key's DNSKEY record.
	Data string

	public  *dns.DNSKEY
	private crypto.Signer
	times   Times

	privatePath string // The path of the private file.
	privateText string // The content of that file.
}

// newKey returns a key that has no private half and no times yet.
func newKey(public *dns.DNSKEY, privatePath string) (*Key, error) {
	record, err := zone.FromRR(public)
	if err != nil {
		return nil, err
	}
	return &Key{ID: idOf(public), Data: record.Data, public: public, privatePath: privatePath}, nil
}

// IsKSK reports whether the key is a key-signing key, which is one that a DS may name.
func (k *Key) IsKSK() bool { return k.public.Flags&dns.SEP != 0 }

// String names the key by its role and tag, as in "KSK 12345".
func (k *Key) String() string {
	if k.IsKSK() {
		return fmt.Sprint("KSK ", k.Tag)
	}
	return fmt.Sprint("ZSK ", k.Tag)
}

// Time returns the time of an event, or the zero time if it has none.
func (k *Key) Time(e Event) time.Time { return k.times[e] }

// Past reports whether an event has a time, and that time has come.
func (k *Key) Past(e Event, now time.Time) bool {
	t := k.times[e]
	return !t.IsZero() && !t.After(now)
}

// Published reports whether the key's times put it in the zone.
func (k *Key) Published(now time.Time) bool {
	return (k.Past(Publish, now) || k.Past(Activate, now)) && !k.Past(Delete, now)
}

// Active reports whether the key's times make it sign.
func (k *Key) Active(now time.Time) bool {
	return k.Past(Activate, now) && !k.Past(Inactive, now) && !k.Past(Delete, now)
}

// DS returns the record that the parent needs for the key, with SHA-256 as its digest.
func (k *Key) DS() *dns.DS { return k.public.ToDS(dns.SHA256) }

// DSLine returns the DS record as a line of a zone file, with no TTL.
func (k *Key) DSLine() string {
	ds := k.DS()
	digest := strings.ToUpper(ds.Digest)
	return fmt.Sprintf("%s IN DS %d %d %d %s", ds.Hdr.Name, ds.KeyTag, ds.Algorithm, ds.DigestType, digest)
}
