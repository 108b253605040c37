package registrar

import (
	"fmt"
	"slices"
	"testing"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const british = "4.4.e164.arpa"

func TestAHolderCannotEndTheServiceOfLongerNumbers(t *testing.T) {
	f := newFixture(t)
	f.addZone(british, contract.Zone{Blocks: true})
	f.mustSet("+441632960*", "sip:{number}@pbx")
	f.mustSet("+420602*", "sip:{number}@pbx")
	for number, want := range map[string]Code{
		"+4416329608": Spills, "+44163296070": Spills, "+441632960601": "", "+420602111222": "", "+4206023": Spills,
		"+4416329605*": "", "+442079460": "",
	} {
		holder := f.AsHolder(f.register(number, Details{}))
		wantCode(t, errOf(f.set(holder, number, "sip:own")), want)
		// The number's last service cannot go either, since the block would then reach further.
		f.mustSet(number, "sip:own")
		wantCode(t, errOf(f.set(holder, number)), want)
	}
	wantCode(t, errOf(f.set(f.token("", "+4416329604"), "+4416329604", "sip:own")), "")
}

func TestATokenCannotBreakAWildcardForItsNeighbours(t *testing.T) {
	f := newFixture(t)
	f.mustChange(swiss, edit("add", "*.7", "NAPTR", `1 1 "u" "E2U+sip" "!^.*$!sip:pbx!" .`))
	// With +41791, no number that starts with +4179 has the wildcard any more.
	wantCode(t, errOf(f.set(f.token("", "+41791"), "+417911", "sip:a")), Spills)
	wantCode(t, errOf(f.set(f.token("", "+4179"), "+417911", "sip:a")), "")
	wantCode(t, errOf(f.set(f.token("", "+41791"), "+417911")), Spills)
	wantCode(t, errOf(f.set(f.token("", "+41792"), "+417921", "sip:a")), "")
}

func TestAParentsTokenStaysOutOfAChildZone(t *testing.T) {
	f := newFixture(t)
	f.addZone("6."+czech, contract.Zone{})
	parent := f.token(czech, "")
	wantCode(t, errOf(f.set(parent, "+420602111222", "sip:a")), Forbidden)
	wantCode(t, errOf(f.SetAccount(parent, f.subject("+420602111222"), Details{}, nil)), Forbidden)
	wantEqual(t, f.plan(parent, "+420602111222,sip:a").FaultCount, 1)
	wantCode(t, errOf(f.set(parent, "+420222111222", "sip:a")), "")
}

func TestWhatANumberInherits(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+4206*", "sip:{number}@pbx")
	f.mustSet("+420602111222", "sip:own")
	lab.Check(t, errOf(f.DefineRoute(admin, f.zone(czech), "North", f.rdata("+420*", "sip:{digits}@north"), nil, nil)))
	lab.Check(t, errOf(f.SetRoute(admin, f.subject("+4207*"), "North", nil, nil)))
	lab.Check(t, errOf(f.SetRoute(admin, f.subject("+420602111333"), "North", nil, nil)))

	for number, want := range map[string]string{
		"+420602111000":  "+4206* [sip:+420602111000@pbx]",
		"+42060*":        "+4206* [sip:{number}@pbx]",
		"+420702111000":  "+4207* North [sip:420702111000@north]",
		"+420602111333":  "North [sip:420602111333@north]",
		"+420602111222":  "[]",
		"+4206021112220": "[]",
		"+420222111000":  "[]",
	} {
		n := f.number(number)
		var got string
		if !n.Inherited.Block.IsZero() {
			got += n.Inherited.Block.String() + " "
		}
		if n.Inherited.Route != "" {
			got += string(n.Inherited.Route) + " "
		}
		var uris []string
		for record := range n.Inherited.Records.Records() {
			uris = append(uris, n.Service(record).URI)
		}
		wantEqual(t, got+fmt.Sprint(uris), want)
	}
}

func TestAChangeSetStoresWhatWasMeant(t *testing.T) {
	for _, c := range []struct {
		edit     Edit
		want     string
		warnings int
	}{
		{edit("add", "a", "TXT", "v=DKIM1; k=rsa; p=AAAA"), `a.example.org. "v=DKIM1; k=rsa; p=AAAA"`, 0},
		{edit("add", "a", "TXT", `"v=DKIM1;" k=rsa; p=AAAA`), "", 0},
		{edit("add", "a", "TXT", "v=spf1 -all"), `a.example.org. "v=spf1" "-all"`, 1},
		{edit("add", "a", "A", "192.0.2.1 ; the printer"), "a.example.org. 192.0.2.1", 1},
		{edit("add", "žluť", "CNAME", "kůň"), "xn--lu-yta1h.example.org. xn--k-qla0j.example.org.", 0},
		{edit("add", "a", "MX", "10 host.example.org"), "a.example.org. 10 host.example.org.", 0},
		{edit("add", "a", "MX", "10 host"), "a.example.org. 10 host.example.org.", 0},
		{edit("add", "a", "CNAME", "host.example.net"), "a.example.org. host.example.net.example.org.", 1},
		{edit("add", "a.example.net", "A", "192.0.2.1"), "a.example.net.example.org. 192.0.2.1", 1},
		{edit("add", "a", "DS", "1 13 1 "+fmt.Sprintf("%040d", 0)), "", 0},
	} {
		t.Run(fmt.Sprint(c.edit.Data), func(t *testing.T) {
			f := newFixture(t)
			outcome, err := f.Change(admin, f.zone(plain), []Edit{c.edit}, nil)
			var got string
			for _, r := range f.records(plain) {
				got += r.Name + " " + r.Data
			}
			if got != c.want || len(outcome.Warnings) != c.warnings || (err != nil) != (c.want == "") {
				t.Errorf("it stores %q, with the warnings %q and the error %v", got, outcome.Warnings, err)
			}
		})
	}
}

func TestEachWriteGetsItsOwnSerial(t *testing.T) {
	f := newFixture(t)
	z := f.zone(plain)
	serials := make([]uint32, workers)
	wantEqual(t, inParallel(func(worker int) error {
		outcome, err := f.Change(admin, z, []Edit{edit("add", "a", "TXT", fmt.Sprint(worker))}, nil)
		serials[worker] = outcome.Serial
		return err
	}), allSucceed)
	for worker, serial := range serials {
		changes, _, err := History(f.version(plain), Page{Cursor: formatSerial(serial), Limit: 1}, Listing{Max: 1})
		lab.Check(t, err)
		wantEqual(t, changes[0].Added, []Record{txt("a", fmt.Sprint(worker))})
	}
}

func TestEveryVersionCanBeRestored(t *testing.T) {
	const (
		pbx   = ` 300 NAPTR 1 1 "u" "E2U+sip" "!^.*$!sip:pbx!" .`
		ldap  = ` 300 NAPTR 1 1 "u" "E2U+ldap" "!^.*$!ldap://directory!" .`
		under = "." + swiss + "."
	)
	f := newFixture(t)
	live := f.zone(swiss).Store.(*memoryStore).zone
	add := func(lines string) {
		lab.Check(t, live.Apply(authority.Change{Limits: zone.DefaultLimits, Edit: func(txn *zone.Txn) error {
			for _, record := range zonetest.Records(t, lines) {
				lab.Check(t, txn.Add(record))
			}
			return nil
		}}))
	}
	// The first version has a block without its wildcards, as a zone file has.
	add("_block.7" + under + pbx + "\n1.1.7" + under + ldap + "\n*.2" + under + pbx)
	_, err := live.SetRules(authority.Change{Limits: zone.DefaultLimits}, &blocks.Rules{Blocks: true})
	lab.Check(t, err)
	first := f.records(swiss)
	versions := map[uint32][]Record{1: nil, 2: first, 3: first}
	for _, edits := range [][]Edit{
		{edit("delete", "1.1.7", "NAPTR")},
		{edit("add", "_block.2", "NAPTR", `1 1 "u" "E2U+sip" "!^.*$!sip:pbx!" .`)},
		{edit("add", "5.5.2", "NAPTR", `1 1 "u" "E2U+sip" "!^.*$!sip:ported!" .`)},
	} {
		f.mustChange(swiss, edits...)
		versions[f.version(swiss).Serial()] = f.records(swiss)
	}

	for _, serial := range slices.Repeat([]uint32{2, 6, 4, 5, 3, 2, 1, 5}, 2) {
		lab.Check(t, errOf(f.Rollback(admin, f.zone(swiss), serial, nil)))
		wantEqual(t, f.records(swiss), versions[serial])
	}
}
