package registrar

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// ownNumber is the number that the operations below work on.
const ownNumber = "+420602111"

// operations prepares a fixture, and returns a valid call of each method that takes an Actor, by name.
// All of them concern ownNumber or its zone.
func operations(f *fixture) map[string]func(Actor) error {
	f.mustSet(ownNumber, "sip:old@example.org")
	f.register(ownNumber, Details{})
	f.mustChange(czech, edit("add", "north._route", "NAPTR", `1 1 "" "" "" example.org.`))
	token, _, err := f.CreateToken(admin, TokenRequest{Name: "other"})
	lab.Check(f.t, err)
	s := f.subject(ownNumber)
	z := f.zone(czech)
	plan := f.plan(admin, ownNumber+",sip:new@example.org")
	edits := []Edit{edit("add", "@", "TXT", "note")}

	return map[string]func(Actor) error{
		"Account":     func(a Actor) error { return errOf(f.Account(a, s)) },
		"Attention":   func(a Actor) error { return errOf(f.Attention(f.t.Context(), a)) },
		"DefineRoute": func(a Actor) error { return errOf(f.DefineRoute(a, z, "south", f.rdata("+420*", "sip:a"), nil, nil)) },
		"Trail":       func(a Actor) error { return errOf2(f.Trail(a, TrailFilter{}, wholeList)) },
		"Backup": func(a Actor) error {
			backup, err := f.Backup(a, "")
			if err != nil {
				return err
			}
			return backup.Close()
		},
		"Change":         func(a Actor) error { return errOf(f.Change(a, z, edits, nil)) },
		"ChangePassword": func(a Actor) error { return errOf(f.ChangePassword(a, "a new password")) },
		"CreateToken":    func(a Actor) error { return errOf2(f.CreateToken(a, TokenRequest{Name: "new"})) },
		// The fixture has no stanza with many zones, so these two get no further than the check of rights.
		"CreateZone":   func(a Actor) error { return unless(Outside, errOf(f.CreateZone(a, "new.example", ""))) },
		"WithdrawZone": func(a Actor) error { return unless(NotFound, f.WithdrawZone(a, "new.example")) },
		"SetSerial":    func(a Actor) error { return errOf(f.SetSerial(a, z, 1000)) },
		"Statuses":     func(a Actor) error { return errOf2(f.Statuses(a, ZoneFilter{}, wholeList)) },
		"Export":       func(a Actor) error { return errOf(f.Export(a, czech)) },
		"Import":       func(a Actor) error { return errOf(f.Import(a, plan)) },
		"ListAccounts": func(a Actor) error {
			return errOf2(f.ListAccounts(a, AccountFilter{Block: f.prefix("+420602")}, wholeList))
		},
		"Narrow":        func(a Actor) error { return errOf(f.Narrow(a, czech)) },
		"Number":        func(a Actor) error { return errOf(f.Number(a, s)) },
		"Numbers":       func(a Actor) error { return errOf2(f.Numbers(a, f.prefix("+420602"), wholeList)) },
		"PrepareImport": func(a Actor) error { return errOf(f.PrepareImport(a, Upload{Zone: czech, Name: "n.csv"})) },
		"RemoveAccount": func(a Actor) error { return f.RemoveAccount(a, s, nil) },
		"RemoveNumber":  func(a Actor) error { return errOf(f.RemoveNumber(a, s, nil)) },
		"RevokeToken":   func(a Actor) error { return f.RevokeToken(a, token.ID) },
		"Rollback":      func(a Actor) error { return errOf(f.Rollback(a, z, 1, nil)) },
		"SetAccount":    func(a Actor) error { return errOf(f.SetAccount(a, s, Details{Holder: new("Eva")}, nil)) },
		"SetNumber":     func(a Actor) error { return errOf(f.set(a, ownNumber, "sip:new@example.org")) },
		"SetRoute":      func(a Actor) error { return errOf(f.SetRoute(a, s, "north", nil, nil)) },
		"Tokens":        func(a Actor) error { return errOf(f.Tokens(a)) },
		"Zone":          func(a Actor) error { return errOf(f.Zone(a, czech)) },
		"Zones": func(a Actor) error {
			// This method has no error. It refuses by leaving a zone out.
			if !slices.Contains(f.Zones(a), z) {
				return ErrScope
			}
			return nil
		},
	}
}

// unless returns nil for a failure of one kind, and any other error as it is.
func unless(expected Code, err error) error {
	if err != nil && Explain(err).Code == expected {
		return nil
	}
	return err
}

// methodsWithActor lists the exported methods of Registrar that take an Actor, or a pointer to one.
func methodsWithActor() []string {
	var names []string
	for method := range reflect.TypeFor[*Registrar]().Methods() {
		parameters := slices.Collect(method.Type.Ins())
		if slices.Contains(parameters, reflect.TypeFor[Actor]()) ||
			slices.Contains(parameters, reflect.TypeFor[*Actor]()) {
			names = append(names, method.Name)
		}
	}
	return names
}

func TestEveryMethodWithAnActorIsInTheTable(t *testing.T) {
	wantEqual(t, slices.Sorted(maps.Keys(operations(newFixture(t)))), methodsWithActor())
}

func TestTheZeroActorMayDoNothing(t *testing.T) {
	f := newFixture(t)
	calls := operations(f)
	// An actor with a key that has a receipt must not pass for a retry either.
	first := withKey(admin, "key", "request")
	lab.Check(t, errOf(f.set(first, "+420777", "sip:a@example.org")))
	retry := Actor{Who: first.Who, Key: first.Key, Request: first.Request}
	before := f.serials()

	for _, a := range []Actor{{}, retry} {
		for name, call := range calls {
			if err := call(a); !errors.Is(err, ErrScope) {
				t.Errorf("%s: %v", name, err)
			}
		}
		wantEqual(t, f.Zones(a), []*Zone{})
		wantEqual(t, []bool{a.IsStaff(), a.OwnsZones(), a.Unlimited(), a.Holder() != nil}, make([]bool, 4))
		// Nor does it learn what exists, or get anywhere by asking for everything.
		wantCode(t, errOf(f.Narrow(a, "")), Forbidden)
		wantCode(t, errOf(f.Export(a, "unknown.example")), Forbidden)
		wantCode(t, errOf2(f.Numbers(a, numplan.Subject{}, wholeList)), Forbidden)
	}
	wantEqual(t, f.serials(), before)
}

func TestWhoMayDoWhat(t *testing.T) {
	var (
		lists   = []string{"ListAccounts", "Numbers"}
		inZone  = []string{"Narrow", "Zones"}
		tables  = []string{"Export", "PrepareImport"}
		numbers = []string{"Account", "Import", "Number", "RemoveAccount", "RemoveNumber", "SetAccount", "SetNumber", "SetRoute"}
		zones   = []string{"Attention", "Backup", "Change", "DefineRoute", "Rollback", "SetSerial", "Statuses", "Zone"}
		server  = []string{"CreateToken", "CreateZone", "RevokeToken", "Tokens", "Trail", "WithdrawZone"}
	)
	token := func(zoneID, prefix string) func(*fixture) Actor {
		return func(f *fixture) Actor { return f.token(zoneID, prefix) }
	}
	holderOf := func(number string) func(*fixture) Actor {
		return func(f *fixture) Actor { return f.AsHolder(f.register(number, Details{})) }
	}
	for _, c := range []struct {
		name    string
		actor   func(*fixture) Actor
		allowed []string
	}{
		{"no limit", token("", ""), slices.Concat(lists, inZone, tables, numbers, zones, server)},
		{"the zone", token(czech, ""), slices.Concat(lists, inZone, tables, numbers, zones)},
		{"the prefix", token("", "+420602"), slices.Concat(lists, inZone, tables, numbers)},
		{"the zone and the prefix", token(czech, "+4206"), slices.Concat(lists, inZone, tables, numbers)},
		{"another zone", token(swiss, ""), slices.Concat(lists, []string{"Attention", "Backup", "Statuses"})},
		{"another prefix", token("", "+420603"), slices.Concat(inZone, tables)},
		{"the holder", holderOf(ownNumber), slices.Concat(inZone, []string{"ChangePassword", "Number", "SetNumber"})},
		{"the holder of its block", holderOf("+420602*"), slices.Concat(inZone, []string{"ChangePassword"})},
		{"a holder in another zone", holderOf("+4179"), []string{"ChangePassword"}},
	} {
		for _, name := range methodsWithActor() {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				f := newFixture(t)
				call := operations(f)[name]
				if call == nil {
					t.Fatal("the table of operations lacks this method")
				}
				a := c.actor(f)
				before := f.serials()
				if slices.Contains(c.allowed, name) {
					lab.Check(t, call(a))
					return
				}
				wantCode(t, call(a), Forbidden)
				wantEqual(t, f.serials(), before)
			})
		}
	}
}

func TestListsShowOnlyWhatIsInScope(t *testing.T) {
	f := newFixture(t)
	for _, number := range []string{"+4179", "+420602*", "+4206021", "+4206031"} {
		f.mustSet(number, "sip:a@example.org")
		f.register(number, Details{})
	}
	for _, c := range []struct {
		zone, prefix, asked string
		want                []string
	}{
		{"", "", "", []string{"+4179", "+420602*", "+4206021", "+4206031"}},
		{swiss, "", "", []string{"+4179"}},
		{swiss, "", "+420", nil},
		{"", "+420602", "", []string{"+420602*", "+4206021"}},
		{"", "+420602", "+42", []string{"+420602*", "+4206021"}},
		{"", "+420602", "+4206021", []string{"+4206021"}},
		{swiss, "+420602", "", nil},
	} {
		a := f.token(c.zone, c.prefix)
		numbers := f.numberPages(a, c.asked, 10)[0]
		slices.Sort(numbers)
		wantEqual(t, numbers, c.want)
		wantEqual(t, f.accountPages(a, AccountFilter{Block: f.prefix(c.asked)}, 10)[0], c.want)
	}
}

func TestAZoneTokenDoesNotLearnWhichZonesExist(t *testing.T) {
	f := newFixture(t)
	wantCode(t, errOf(f.Zone(admin, "unknown.example")), NotFound)
	wantCode(t, errOf(f.Zone(f.token(czech, ""), "unknown.example")), Forbidden)
	wantCode(t, errOf(f.Zone(f.token(czech, ""), swiss)), Forbidden)
}

func TestANarrowedActorCannotWidenAgain(t *testing.T) {
	f := newFixture(t)
	narrowed, err := f.Narrow(admin, "1.4.E164.ARPA.")
	lab.Check(t, err)
	narrowed, err = f.Narrow(narrowed, "")
	lab.Check(t, err)
	wantEqual(t, f.Zones(narrowed), []*Zone{f.zone(swiss)})
	wantCode(t, errOf(f.Narrow(narrowed, czech)), Forbidden)
	wantCode(t, errOf(f.Tokens(narrowed)), Forbidden)
}

func TestAHolderWritesOnlyWhileValidated(t *testing.T) {
	f := newFixture(t)
	holder := f.AsHolder(f.register(ownNumber, Details{ValidUntil: new(accounts.Date("2030-01-15"))}))
	f.advance(12*time.Hour - time.Second)
	lab.Check(t, errOf(f.set(holder, ownNumber, "sip:last-day@example.org")))

	f.advance(time.Second)
	wantEqual(t, Explain(errOf(f.set(holder, ownNumber, "sip:late@example.org"))),
		&Error{Code: Lapsed, Detail: "the ownership of +420602111 was validated until 2030-01-15"})
	wantEqual(t, f.uris(ownNumber), []string{"sip:last-day@example.org"})
	lab.Check(t, errOf(f.Number(holder, f.subject(ownNumber))))

	f.register(ownNumber, Details{ValidUntil: new(accounts.Date("2030-02-01"))})
	lab.Check(t, errOf(f.set(holder, ownNumber, "sip:renewed@example.org")))
}

func TestAHolderLosesItsRightsWithItsPasswordOrAccount(t *testing.T) {
	f := newFixture(t)
	before := f.AsHolder(f.register(ownNumber, Details{ValidUntil: new(accounts.Date("2029-01-01"))}))
	wantCode(t, errOf(f.ChangePassword(before, "too short")), BadPassword)
	account, err := f.ChangePassword(before, "a new password") // A lapsed holder may do this.
	lab.Check(t, err)
	if !account.Password.Matches("a new password") {
		t.Error("the new password does not match")
	}

	after := f.AsHolder(f.register(ownNumber, Details{ValidUntil: new(accounts.Date("2031-01-01"))}))
	wantCode(t, errOf(f.set(before, ownNumber, "sip:a@example.org")), Forbidden)
	wantCode(t, errOf(f.ChangePassword(before, "a third password")), Forbidden)
	lab.Check(t, errOf(f.set(after, ownNumber, "sip:b@example.org")))

	lab.Check(t, f.RemoveAccount(admin, account.Subject, nil))
	wantCode(t, errOf(f.set(after, ownNumber, "sip:c@example.org")), Forbidden)
	wantEqual(t, f.uris(ownNumber), []string{"sip:b@example.org"})
}
