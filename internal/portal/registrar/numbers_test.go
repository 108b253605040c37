package registrar

import (
	"fmt"
	"testing"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

func (f *fixture) numberPages(a Actor, prefix string, limit int) [][]string {
	f.t.Helper()
	list := func(page Page) ([]Number, string, error) { return f.Numbers(a, f.prefix(prefix), page) }
	return allPages(f.t, limit, list, Number.String)
}

func TestServicesComeBackAsTheyWereSet(t *testing.T) {
	f := newFixture(t)
	s := f.subject("+4201")
	records, err := MakeRecords(s,
		numplan.Service{URI: "mailto:eva@a.org", Preference: new(uint16(20))},
		numplan.Service{URI: "sip:{digits}@example.org"},
		numplan.Service{Order: new(uint16(200)), Replacement: "more.example.org"},
	)
	lab.Check(t, err)
	outcome, err := f.SetNumber(admin, s, records, nil, nil)
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 2, Added: 3})

	n := f.number("+4201")
	wantEqual(t, n.Services(), []numplan.Service{
		{URI: "sip:4201@example.org", Service: "E2U+sip", Order: new(uint16(100)), Preference: new(uint16(10))},
		{URI: "mailto:eva@a.org", Service: "E2U+email:mailto", Order: new(uint16(100)), Preference: new(uint16(20))},
		{Order: new(uint16(200)), Preference: new(uint16(10)), Replacement: "more.example.org."},
	})
	wantEqual(t, []bool{n.Has(records), n.Has(records[1:])}, []bool{true, false})

	// Setting the same again is no change.
	outcome, err = f.SetNumber(admin, s, records, nil, nil)
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 2})
}

func TestANumberKeepsItsTTLUnlessOneIsGiven(t *testing.T) {
	f := newFixture(t)
	var got []uint32
	for i, ttl := range []*uint32{nil, new(uint32(60)), nil, new(uint32(0))} {
		records := f.rdata("+4201", fmt.Sprintf("sip:%d@example.org", i))
		lab.Check(t, errOf(f.SetNumber(admin, f.subject("+4201"), records, ttl, nil)))
		got = append(got, f.number("+4201").Records.TTL)
	}
	wantEqual(t, got, []uint32{300, 60, 60, 0})
}

func TestABlockBringsAWildcardThatIsNotCounted(t *testing.T) {
	f := newFixture(t)
	outcome, err := f.set(admin, "+4206*", "sip:pbx")
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 2, Added: 1})
	const data = `100 10 "u" "E2U+sip" "!^.*$!sip:pbx!" .`
	wantEqual(t, f.records(czech), []Record{
		{Name: "*.6.0.2.4.e164.arpa.", Type: "NAPTR", TTL: 300, Data: data},
		{Name: "_block.6.0.2.4.e164.arpa.", Type: "NAPTR", TTL: 300, Data: data},
	})
}

func TestNumbersThatAreRefused(t *testing.T) {
	f := newFixture(t)
	f.addZone("9.4.e164.arpa", contract.Zone{Secondary: true})
	f.mustChange(czech, edit("add", "7", "NS", "ns.example.org."), edit("add", "8", "CNAME", "example.org."))
	before := f.serials()

	for number, want := range map[string]Error{
		"+331":   {Outside, "+331 is in none of this server's live zones"},
		"+417*":  {Invalid, "1.4.e164.arpa has no blocks; that needs blocks in its enum stanza"},
		"+42071": {Invalid, "+42071 is delegated, or below a DNAME, in 0.2.4.e164.arpa."},
		"+4208":  {Invalid, "+4208 is a CNAME in 0.2.4.e164.arpa."},
		"+491":   {ReadOnly, "9.4.e164.arpa is a secondary's copy; change it at its primary"},
	} {
		wantEqual(t, *Explain(errOf(f.set(admin, number, "sip:a@example.org"))), want)
	}

	s := f.subject("+4201")
	wantCode(t, errOf(f.SetNumber(admin, s, make([]string, numplan.MaxServices+1), nil, nil)), Invalid)
	wantCode(t, errOf(f.SetNumber(admin, s, nil, new(uint32(1<<31)), nil)), Invalid)
	wantCode(t, errOf(MakeRecords(s, numplan.Service{URI: "eva@example.org"})), Invalid)
	wantCode(t, errOf(MakeRecords(s, numplan.Service{URI: "file:///x"})), UnsafeURI)
	wantCode(t, errOf(MakeRecords(s, numplan.Service{URI: "sip:${user}@example.org"})), UnsafeURI)

	// A record that is spelled out is checked when it is written.
	spelledOut, err := MakeRecords(s, numplan.Service{Flags: "u", Service: "E2U+web", Regexp: "!^.*$!file:///x!"})
	lab.Check(t, err)
	wantCode(t, errOf(f.SetNumber(admin, s, spelledOut, nil, nil)), UnsafeURI)
	wantEqual(t, f.serials(), before)
}

func TestAConditionGuardsANumber(t *testing.T) {
	f := newFixture(t)
	s := f.subject("+4201")
	setIf := func(tag, uri string) error {
		return errOf(f.SetNumber(admin, s, f.rdata("+4201", uri), nil, IfTag(tag)))
	}
	lab.Check(t, setIf("", "sip:first"))
	first := f.number("+4201").Tag()
	wantCode(t, setIf("", "sip:again"), Changed)
	lab.Check(t, setIf(first, "sip:second"))
	wantCode(t, setIf(first, "sip:stale"), Changed)
	wantCode(t, errOf(f.RemoveNumber(admin, s, IfTag(first))), Changed)
	wantEqual(t, f.uris("+4201"), []string{"sip:second"})
}

func TestRemovingANumberTakesItsAccountAlong(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+4201", "sip:a", "sip:b")
	account := f.register("+4201", Details{})
	outcome, err := f.RemoveNumber(withKey(admin, "key", "remove"), account.Subject, nil)
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 3, Deleted: 2})
	wantEqual(t, f.records(czech), nil)
	wantCode(t, errOf(f.Account(admin, account.Subject)), NotFound)
}

func TestNumbersAreListedZoneByZone(t *testing.T) {
	f := newFixture(t)
	for _, number := range []string{"+412", "+411", "+4206*", "+42061", "+4201"} {
		f.mustSet(number, "sip:a")
	}
	f.mustChange(czech, edit("add", "5", "TXT", "no number"))
	wantEqual(t, f.numberPages(admin, "", 2), [][]string{{"+4201", "+42061"}, {"+4206*", "+411"}, {"+412"}})
	wantEqual(t, f.numberPages(admin, "+4206", 10), [][]string{{"+42061", "+4206*"}})
	wantCode(t, errOf2(f.Numbers(admin, numplan.Subject{}, Page{Cursor: czech + " example.org.", Limit: 1})), Invalid)
}

func TestANumberGoesToTheInnermostZoneOfItsActor(t *testing.T) {
	f := newFixture(t)
	f.addZone("6.0.2.4.e164.arpa", contract.Zone{})
	f.addZone(czech, contract.Zone{View: "Office"})
	f.addZone(czech, contract.Zone{})
	f.AddZone(f.zone(czech).Zone) // The same store is not added twice.

	var ids []string
	for _, z := range f.AllZones() {
		ids = append(ids, z.ID)
	}
	wantEqual(t, ids, []string{czech, czech + "~2", czech + "~office", swiss, "6.0.2.4.e164.arpa", plain})

	zoneOf := func(a Actor, number string) string {
		n, err := f.Number(a, f.subject(number))
		lab.Check(t, err)
		return n.Zone.ID
	}
	wantEqual(t, zoneOf(admin, "+4201"), czech)
	wantEqual(t, zoneOf(admin, "+42061"), "6.0.2.4.e164.arpa")
	wantEqual(t, zoneOf(f.token(czech+"~office", ""), "+4201"), czech+"~office")
}
