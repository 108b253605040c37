package keyring

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	timeLayout   = "20060102150405"
	maxFileBytes = 64 << 10
)

var (
	publicFile = regexp.MustCompile(`^K(.*\.)\+\d{3}\+\d{5}\.key$`)
	timeField  = regexp.MustCompile(`(?m)^(Created|Publish|Activate|SyncPublish|Inactive|Delete):[ \t]*(.*?)[ \t]*\n`)

	errUnsupported = errors.New("the key cannot be used")
)

// fileName writes a zone's name as BIND does in the names of key files.
func fileName(origin zone.Name) string {
	var b strings.Builder
	for name := origin.Lower(); name != zone.Root; name = name.Parent() {
		for _, c := range []byte(name[1 : 1+name[0]]) {
			if 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
				b.WriteByte(c)
			} else {
				fmt.Fprintf(&b, "%%%02X", c)
			}
		}
		b.WriteByte('.')
	}
	if b.Len() == 0 {
		return "."
	}
	return b.String()
}

func readPublic(path string) (*dns.DNSKEY, error) {
	text, err := textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	rr, err := dns.ReadRR(strings.NewReader(text), path)
	if err != nil {
		return nil, err
	}
	switch key := rr.(type) {
	case *dns.DNSKEY:
		key.Hdr.Name = dns.CanonicalName(key.Hdr.Name)
		return key, nil
	case *dns.KEY: // for SIG(0), with the same kind of file name
		return nil, nil
	}
	return nil, fmt.Errorf("%s has no DNSKEY record", path)
}

func newKey(public *dns.DNSKEY, path string) (*Key, error) {
	r, err := zone.FromRR(public)
	return &Key{ID: ID{public.Algorithm, public.KeyTag()}, Data: r.Data, public: public, path: path, times: make(map[Event]time.Time)}, err
}

// readKey returns the key along with errUnsupported.
func readKey(public *dns.DNSKEY, path string) (*Key, error) {
	k, err := newKey(public, path)
	if err != nil {
		return nil, err
	}
	k.text, err = textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	for _, m := range timeField.FindAllStringSubmatch(k.text, -1) {
		k.times[Event(m[1])], err = time.Parse(timeLayout, m[2])
		if err != nil {
			return nil, fmt.Errorf("%s: %s: %q is not a time of the form YYYYMMDDHHMMSS", path, m[1], m[2])
		}
	}
	if len(k.times) == 0 { // a key from before BIND 9.7 has none, and is in use
		k.times[Activate] = time.Unix(1, 0)
	}
	if keyBits[k.Algorithm] == 0 || public.Flags&^dns.SEP != dns.ZONE {
		return k, fmt.Errorf("%s: %w: it has algorithm %s and flags %d", path, errUnsupported, dns.AlgorithmToString[k.Algorithm], public.Flags)
	}
	private, err := public.NewPrivateKey(k.text)
	if err == nil {
		err = k.adopt(private)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return k, nil
}

// Times gives events their times. The zero time takes one away.
type Times map[Event]time.Time

// Set changes a key's times in its file, and keeps all else that is there.
func (r *Ring) Set(k *Key, changes Times) error {
	times := Times{}
	text := []byte(strings.Replace(timeField.ReplaceAllString(k.text, ""), "format: v1.2", "format: v1.3", 1))
	for _, e := range []Event{Created, Publish, Activate, SyncPublish, Inactive, Delete} {
		t, changed := changes[e]
		if !changed {
			t = k.times[e]
		}
		if !t.IsZero() {
			times[e] = t.Truncate(time.Second)
			text = fmt.Appendf(text, "%s: %s\n", e, t.UTC().Format(timeLayout))
		}
	}
	if err := durable.WriteFile(k.path, text, 0o600); err != nil {
		return err
	}
	k.text, k.times = string(text), times
	return nil
}

// Generate makes a key, and its directory if need be.
func (r *Ring) Generate(algorithm uint8, ksk bool, times Times) (*Key, error) {
	if err := os.MkdirAll(r.dir, 0o700); err != nil {
		return nil, err
	}
	public := &dns.DNSKEY{
		Hdr:   dns.RR_Header{Name: r.origin.String(), Rrtype: dns.TypeDNSKEY, Class: dns.ClassINET},
		Flags: dns.ZONE, Protocol: 3, Algorithm: algorithm,
	}
	if ksk {
		public.Flags |= dns.SEP
	}
	private, err := public.Generate(keyBits[algorithm])
	if err != nil {
		return nil, err
	}
	base := filepath.Join(r.dir, fmt.Sprintf("K%s+%03d+%05d", fileName(r.origin), algorithm, public.KeyTag()))
	k, err := newKey(public, base+".private")
	if err != nil {
		return nil, err
	}
	// Keys with one tag would share a file, and some validators take no key of tag 0.
	_, err = os.Lstat(k.path)
	if err == nil || k.Tag == 0 || slices.ContainsFunc(r.Keys, func(other *Key) bool { return other.Tag == k.Tag }) {
		return r.Generate(algorithm, ksk, times)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	k.text = public.PrivateKeyString(private)
	if err := errors.Join(k.adopt(private), r.Set(k, times)); err != nil {
		return nil, err
	}
	// A key is found by its public file, so that comes last.
	line := fmt.Sprintf("%s IN DNSKEY %d 3 %d %s\n", public.Hdr.Name, public.Flags, algorithm, public.PublicKey)
	if err := durable.WriteFile(base+".key", []byte(line), 0o644); err != nil {
		return nil, err
	}
	r.Keys = append(r.Keys, k)
	return k, nil
}
