package registrar

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// CreateZone makes a zone in the closest stanza that has many, from the text of a zone file. If several
// views have such a stanza, the ID chooses one as NAME~VIEW.
func (r *Registrar) CreateZone(a Actor, id, text string) (Status, error) {
	if !a.Unlimited() {
		return Status{}, ErrScope
	}
	origin, view, err := parseZoneID(id)
	if err != nil {
		return Status{}, err
	}
	set, err := r.directory.setFor(origin, view)
	if err != nil {
		return Status{}, err
	}

	err = r.controlOnce(a, livezone.ErrExists, func() error {
		if _, err := set.Add(origin, text); err != nil {
			return err
		}
		r.noteAlone(a, accounts.ZoneCreated, strings.TrimSuffix(id, "."))
		return nil
	})
	if err != nil {
		return Status{}, explainControl(origin, err)
	}
	member := set.Get(origin)
	if member == nil {
		return Status{}, Errorf(NotFound, "%s has been withdrawn since", origin)
	}
	// The whole list of zones is made anew only if that can change the ID.
	z := &Zone{Zone: contract.ZoneOf(set, member), ID: bareID(origin)}
	if set.View() != "" || view != "" {
		z = cmp.Or(r.zoneList().byStore[z.Store], z)
	}
	return z.Status(r.Now()), nil
}

// WithdrawZone ends the service of one of a stanza's many zones.
func (r *Registrar) WithdrawZone(a Actor, id string) error {
	if !a.Unlimited() {
		return ErrScope
	}
	origin, _, err := parseZoneID(id)
	if err != nil {
		return err
	}
	err = r.controlOnce(a, livezone.ErrUnknown, func() error {
		z := r.findZone(id)
		if z == nil {
			return livezone.ErrUnknown
		}
		if err := z.Set.Withdraw(z.Origin); err != nil {
			return err
		}
		r.noteAlone(a, accounts.ZoneWithdrawn, z.ID)
		return nil
	})
	return explainControl(origin, err)
}

// CanCreateZones reports whether some stanza has many zones.
func (r *Registrar) CanCreateZones() bool {
	d := &r.directory
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.ContainsFunc(d.sources, func(s source) bool { return s.set != nil && s.set.HasMany() })
}

// Start is the least that a new zone needs.
type Start struct {
	// Server is the host name of a name server, and Address its address, if that name lies in the zone.
	Server  string
	Address string
	// Contact is the e-mail address of whoever runs the zone.
	Contact string
}

// Text returns the zone file.
func (s Start) Text() (string, error) {
	user, domain, isMail := strings.Cut(s.Contact, "@")
	server, errServer := hostName(s.Server)
	contact, errContact := hostName(strings.ReplaceAll(user, ".", `\.`) + "." + domain)
	if errServer != nil {
		return "", Errorf(Invalid, "%q is not the host name of a name server", s.Server)
	}
	if !isMail || errContact != nil {
		return "", Errorf(Invalid, "%q is not an e-mail address", s.Contact)
	}
	text := fmt.Sprintf("$TTL 3600\n@ SOA %[1]s %[2]s 1 3600 600 1209600 300\n@ NS %[1]s\n", server, contact)
	if s.Address == "" {
		return text, nil
	}
	address, err := netip.ParseAddr(s.Address)
	switch {
	case err != nil || address.Zone() != "":
		return "", Errorf(Invalid, "%q is not an IP address", s.Address)
	case address.Is4():
		return text + fmt.Sprintf("%s A %s\n", server, address), nil
	}
	return text + fmt.Sprintf("%s AAAA %s\n", server, address), nil
}

// hostName reads a whole name, with or without its final dot.
func hostName(text string) (zone.Name, error) {
	text, err := toASCII(text)
	if err != nil {
		return "", err
	}
	name, err := zone.ParseName(text)
	if err == nil && (name.Labels() < 2 || strings.ContainsFunc(text, unicode.IsSpace)) {
		err = errors.New("it is no host name")
	}
	return name, err
}

// parseZoneID reads NAME or NAME~VIEW.
func parseZoneID(id string) (origin zone.Name, view string, err error) {
	name, view, _ := strings.Cut(id, "~")
	if name == rootID {
		return zone.Root, view, nil
	}
	origin, err = zone.ParseName(name)
	if err != nil || origin.IsWildcard() {
		return "", "", Errorf(Invalid, "%q is not the name of a zone", name)
	}
	if strings.ContainsFunc(name, func(c rune) bool { return c <= ' ' || c > '~' }) {
		return "", "", Errorf(Invalid, "%q has a space or is not ASCII; write an international name as xn--", name)
	}
	return origin.Lower(), view, nil
}

// setFor returns the stanza that a new zone belongs in.
func (d *directory) setFor(origin zone.Name, view string) (*livezone.Set, error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	var closest *livezone.Set
	for _, s := range d.sources {
		set := s.set
		if set == nil || !origin.Within(set.Origin) || (view != "" && !strings.EqualFold(set.View(), view)) {
			continue
		}
		if closest == nil || len(set.Origin) > len(closest.Origin) {
			closest = set
		}
	}
	switch {
	case closest == nil:
		return nil, Errorf(Outside, "no dynupdate stanza with {zone} in its paths covers %s", origin)
	case closest.HasMany():
		return closest, nil
	case closest.Origin.Equal(origin):
		return nil, Errorf(Exists, "%s has a stanza of its own", origin)
	}
	return nil, Errorf(Outside, "the queries for %s go to the stanza of %s, which has no {zone} in its paths",
		origin, closest.Name)
}

// controlOnce runs work that adds or withdraws a zone. For a request with an idempotency key, a retry
// succeeds if the first attempt has, or if it fails with the error which shows that the work is done.
func (r *Registrar) controlOnce(a Actor, alreadyDone error, work func() error) error {
	if a.Key == "" {
		return work()
	}
	receipt, isRetry, err := r.openReceipt(a, 0)
	if err != nil || receipt.Outcome != nil {
		return err
	}
	err = work()
	wasRefusedBefore := receipt.Since != 0
	if isRetry && !wasRefusedBefore && errors.Is(err, alreadyDone) {
		err = nil
	}

	if err == nil {
		receipt.Outcome = new(accounts.Outcome)
	} else {
		// No serial belongs to this request, so the field notes the refusal.
		receipt.Since = 1
	}
	// If this fails, a retry judges by the zones alone.
	_ = r.Accounts.Update(func(tx *accounts.Tx) error {
		tx.PutReceipt(a.Key, receipt)
		return nil
	})
	return err
}

// explainControl gives the errors of a set their codes.
func explainControl(origin zone.Name, err error) error {
	for cause, code := range map[error]Code{
		livezone.ErrExists:    Exists,
		livezone.ErrUnknown:   NotFound,
		livezone.ErrFixed:     Fixed,
		livezone.ErrInvalid:   Invalid,
		livezone.ErrReloading: Unavailable,
	} {
		if errors.Is(err, cause) {
			return Errorf(code, "%s: %v", origin, err)
		}
	}
	return err
}

// Notify has a NOTIFY sent to each of the zone's secondaries now.
func (z *Zone) Notify() error {
	if _, err := z.Version(); err != nil {
		return err
	}
	z.Member.Notify()
	return nil
}

// Refetch has a secondary fetch the whole zone anew, and take it whatever its serial.
func (z *Zone) Refetch() error {
	if !z.Secondary {
		return Errorf(Invalid, "%s is no secondary, so there is nowhere to fetch it from", z.ID)
	}
	serving := z.Member.Zone()
	if serving == nil {
		return Errorf(Unavailable, "%s: %v", z.ID, livezone.ErrFailed)
	}
	serving.Follower().Refetch()
	return nil
}

// SetSerial gives a zone a later serial, as a change of its own.
func (r *Registrar) SetSerial(a Actor, z *Zone, serial uint32) (accounts.Outcome, error) {
	if !a.ownsZone(z) {
		return accounts.Outcome{}, ErrScope
	}
	return r.writeZone(a, z, func(txn *zone.Txn) error {
		now := txn.SOA().Serial()
		if serial == now {
			return nil
		}
		if serial == 0 {
			return Errorf(Invalid, "some servers take the serial 0 for none, so choose another")
		}
		if !zone.SerialAfter(serial, now) {
			const largestStep = 1<<31 - 1
			return Errorf(Invalid, "secondaries would not take %d for later than %d (RFC 1982); to go back, "+
				"set %d first, and go on once they all have that", serial, now, max(1, now+largestStep))
		}
		return txn.Replace(txn.SOA().WithSerial(serial))
	})
}
