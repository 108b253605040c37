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

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

const (
	maxFileBytes = 64 << 10

	dirMode     = 0o700
	publicMode  = 0o644
	privateMode = 0o600

	// timeLayout is the form of a time in a private file, which is in UTC.
	timeLayout = "20060102150405"
	// dnssecProtocol is the only valid value of a DNSKEY's protocol field.
	dnssecProtocol = 3
)

// timeLine matches a line of a private file that gives the time of an event, and captures both.
var timeLine = regexp.MustCompile(`(?m)^(Created|Publish|Activate|SyncPublish|Inactive|Delete):[ \t]*(.*?)[ \t]*\n`)

var errUnsupported = errors.New("the key cannot be used")

// readPublic reads a public file. It returns nil and no error if the file has a KEY record, since
// keys for SIG(0) have file names of the same form.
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
	case *dns.KEY:
		return nil, nil
	}
	return nil, fmt.Errorf("%s has no DNSKEY record", path)
}

// readPrivate reads the private file that belongs to a public key. If the error is errUnsupported, it
// still returns the key, which then has its times but cannot sign.
func readPrivate(public *dns.DNSKEY, path string) (*Key, error) {
	k, err := newKey(public, path)
	if err != nil {
		return nil, err
	}
	k.privateText, err = textfile.ReadAll(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	k.times, err = parseTimes(k.privateText)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}

	isPlainZoneKey := public.Flags == dns.ZONE || public.Flags == dns.ZONE|dns.SEP
	if !isSupported(k.Algorithm) || !isPlainZoneKey {
		algorithm := dns.AlgorithmToString[k.Algorithm]
		return k, fmt.Errorf("%s: %w: it has algorithm %s and flags %d", path, errUnsupported, algorithm, public.Flags)
	}

	private, err := public.NewPrivateKey(k.privateText)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err := k.setPrivate(private); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return k, nil
}

// parseTimes reads the times in the text of a private file.
func parseTimes(text string) (Times, error) {
	times := Times{}
	for _, match := range timeLine.FindAllStringSubmatch(text, -1) {
		event := Event(match[1])
		t, err := time.Parse(timeLayout, match[2])
		if err != nil {
			return nil, fmt.Errorf("%s: %q is not a time of the form YYYYMMDDHHMMSS", event, match[2])
		}
		times[event] = t
	}

	// A key from before BIND 9.7 has no times, and counts as having always been in use.
	if len(times) == 0 {
		times[Activate] = time.Unix(1, 0)
	}
	return times, nil
}

// Set changes some of a key's times, and writes them to its private file. A zero time takes the
// event's time away. All else in the file stays as it is.
func (r *Ring) Set(k *Key, changes Times) error {
	withoutTimes := timeLine.ReplaceAllString(k.privateText, "")
	text := []byte(strings.Replace(withoutTimes, "format: v1.2", "format: v1.3", 1)) // Only v1.3 has times.

	times := Times{}
	for _, event := range []Event{Created, Publish, Activate, SyncPublish, Inactive, Delete} {
		t, changed := changes[event]
		if !changed {
			t = k.times[event]
		}
		if !t.IsZero() {
			times[event] = t.Truncate(time.Second)
			text = fmt.Appendf(text, "%s: %s\n", event, t.UTC().Format(timeLayout))
		}
	}

	if err := writeKeyFile(k.privatePath, text, privateMode); err != nil {
		return err
	}
	k.privateText = string(text)
	k.times = times
	return nil
}

// Generate makes a key, writes its files and adds it to the ring. It makes the directory too, if that
// is missing.
func (r *Ring) Generate(algorithm uint8, ksk bool, times Times) (*Key, error) {
	if err := os.MkdirAll(r.dir, dirMode); err != nil {
		return nil, err
	}

	public := r.blankDNSKEY(algorithm, ksk)
	private, err := public.Generate(newKeyBits[algorithm])
	if err != nil {
		return nil, err
	}
	base := filepath.Join(r.dir, baseName(r.origin, idOf(public)))
	k, err := newKey(public, base+privateSuffix)
	if err != nil {
		return nil, err
	}

	usable, err := r.hasUsableTag(k)
	if err != nil {
		return nil, err
	}
	if !usable {
		return r.Generate(algorithm, ksk, times) // Another key will have another tag.
	}

	k.privateText = public.PrivateKeyString(private)
	if err := errors.Join(k.setPrivate(private), r.Set(k, times)); err != nil {
		return nil, err
	}
	if err := writePublic(base+publicSuffix, public); err != nil {
		return nil, err
	}
	r.Keys = append(r.Keys, k)
	return k, nil
}

// blankDNSKEY returns a DNSKEY record of the zone that lacks only the key itself.
func (r *Ring) blankDNSKEY(algorithm uint8, ksk bool) *dns.DNSKEY {
	public := &dns.DNSKEY{
		Hdr:       dns.RR_Header{Name: r.origin.String(), Rrtype: dns.TypeDNSKEY, Class: dns.ClassINET},
		Flags:     dns.ZONE,
		Protocol:  dnssecProtocol,
		Algorithm: algorithm,
	}
	if ksk {
		public.Flags |= dns.SEP
	}
	return public
}

// hasUsableTag reports whether a new key can join the ring. Keys with the same tag would share their
// files, and some validators accept no key with tag 0.
func (r *Ring) hasUsableTag(k *Key) (bool, error) {
	if k.Tag == 0 || slices.ContainsFunc(r.Keys, func(other *Key) bool { return other.Tag == k.Tag }) {
		return false, nil
	}
	_, err := os.Lstat(k.privatePath)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	return false, err
}

func writePublic(path string, key *dns.DNSKEY) error {
	const format = "%s IN DNSKEY %d %d %d %s\n"
	line := fmt.Sprintf(format, key.Hdr.Name, key.Flags, key.Protocol, key.Algorithm, key.PublicKey)
	return writeKeyFile(path, []byte(line), publicMode)
}
