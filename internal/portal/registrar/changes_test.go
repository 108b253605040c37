package registrar

import (
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

func TestAChangeSetHasOneSerial(t *testing.T) {
	f := newFixture(t)
	f.mustChange(plain,
		Edit{Op: "add", Name: "a", Type: "TXT", TTL: new(uint32(60)), Data: []string{"old"}},
		edit("add", "b", "TXT", "one", "two"),
		edit("add", "c", "TXT", "one", "two"),
	)
	outcome, err := f.Change(admin, f.zone(plain), []Edit{
		edit("replace", "a.example.org", "txt", "new"),
		edit("expect", "a", "TXT", "old"), // It looks at the zone before the set.
		edit("expect", "d", "MX"),
		edit("delete", "b.example.org.", "TXT", "one"),
		edit("delete", "c", "TXT"),
		edit("add", "d", "MX", "10 mail"),
	}, IfTag("2"))
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: plain, Serial: 3, Deleted: 4, Added: 2})
	wantEqual(t, f.records(plain), []Record{
		{Name: "a.example.org.", Type: "TXT", TTL: 60, Data: `"new"`},
		txt("b", "two"),
		{Name: "d.example.org.", Type: "MX", TTL: 300, Data: "10 mail.example.org."},
	})
}

func TestOneBadEditFailsItsWholeSet(t *testing.T) {
	f := newFixture(t)
	f.mustChange(plain, edit("add", "a", "TXT", "one", "two"))
	good := edit("add", "b", "TXT", "good")
	for _, c := range []struct {
		bad  Edit
		want Error
	}{
		{edit("expect", "a", "TXT", "one"), Error{Changed, "a.example.org. TXT is not as expected"}},
		{edit("expect", "a", "TXT", "one", "six"), Error{Changed, "a.example.org. TXT is not as expected"}},
		{edit("move", "a", "TXT"), Error{Invalid, `changes[1]: the op "move" is not add, replace, delete or expect`}},
		{edit("add", "a", "TXT"), Error{Invalid, "changes[1]: there is no data to add"}},
		{edit("add", "a", "TEXT", "x"), Error{Invalid, `changes[1]: "TEXT" is not a type of record`}},
		{edit("add", "a", "TXT", "x\ny"), Error{Invalid, "changes[1]: the data of a record is one line"}},
		{edit("add", "net.", "TXT", "x"), Error{Invalid, "changes[1]: net. is outside the zone example.org"}},
		{edit("replace", "@", "NS", "ns"), Error{Invalid,
			"changes[1]: the zone's own NS set is never empty, so add the new records and then delete the old"}},
		{edit("add", "a", "TXT", make([]string, MaxChanges)...),
			Error{Invalid, "a change set has at most 50000 records"}},
	} {
		wantEqual(t, *Explain(errOf(f.Change(admin, f.zone(plain), []Edit{good, c.bad}, nil))), c.want)
	}
	unsafe := edit("add", "a", "NAPTR", `1 1 "u" "E2U+web" "!^.*$!file:///x!" .`)
	wantCode(t, errOf(f.Change(admin, f.zone(plain), []Edit{good, unsafe}, nil)), UnsafeURI)
	wantCode(t, errOf(f.Change(admin, f.zone(plain), []Edit{good}, IfTag("1"))), Changed)
	wantEqual(t, f.records(plain), []Record{txt("a", "one"), txt("a", "two")})
}

func TestRecordsAreFilteredAndPaged(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+42061", "sip:Eva")
	f.mustSet("+42062", "sip:adam", "sip:eva")
	f.mustChange(czech, edit("add", "eva", "TXT", "note"))
	pages := func(filter RecordFilter, limit int) [][]string {
		list := func(page Page) ([]Record, string, error) {
			return f.zone(czech).Records(f.version(czech).Snapshot, filter, page)
		}
		return allPages(t, limit, list, func(r Record) string { return r.Name[:3] + " " + r.Type })
	}
	wantEqual(t, pages(RecordFilter{}, 2),
		[][]string{{"0.2 NS", "0.2 SOA"}, {"1.6 NAPTR", "2.6 NAPTR", "2.6 NAPTR"}, {"eva TXT"}})
	wantEqual(t, pages(RecordFilter{Text: "EVA"}, 9), [][]string{{"1.6 NAPTR", "2.6 NAPTR", "eva TXT"}})
	wantEqual(t, pages(RecordFilter{Type: "txt"}, 9), [][]string{{"eva TXT"}})
	wantEqual(t, pages(RecordFilter{Below: "+420 61"}, 9), [][]string{{"1.6 NAPTR"}})
	wantEqual(t, pages(RecordFilter{Below: "1.6"}, 9), [][]string{{"1.6 NAPTR"}})
	wantEqual(t, pages(RecordFilter{Below: "+41"}, 9), [][]string{nil})
}

func TestHistorySaysWhoChangedWhat(t *testing.T) {
	f := newFixture(t)
	f.mustChange(plain, edit("add", "a", "TXT", "one", "two"))
	a := f.token(plain, "")
	a.From = "192.0.2.1"
	a.Why = "ticket 7"
	a.Urgent = true
	lab.Check(t, errOf(f.Change(a, f.zone(plain), []Edit{edit("delete", "a", "TXT", "one")}, nil)))

	history := func(cursor string) ([]HistoryEntry, string) {
		changes, next, err := History(f.version(plain), Page{Cursor: cursor, Limit: 1}, Listing{Max: 1})
		lab.Check(t, err)
		for i := range changes {
			changes[i].Time = time.Time{} // It comes from the real clock.
		}
		return changes, next
	}
	changes, next := history("")
	wantEqual(t, changes, []HistoryEntry{{
		Serial:   3,
		Previous: 2,
		Who:      "token limited",
		From:     "192.0.2.1",
		Why:      "ticket 7",
		Urgent:   true,
		Difference: Difference{
			Deleted:      []Record{txt("a", "one")},
			Added:        []Record{},
			DeletedCount: 1,
		},
	}})

	changes, next = history(next)
	wantEqual(t, changes, []HistoryEntry{{
		Serial:   2,
		Previous: 1,
		Who:      "token admin",
		Difference: Difference{
			Deleted:    []Record{},
			Added:      []Record{txt("a", "one")},
			AddedCount: 2,
		},
	}})
	wantEqual(t, changes[0].Omitted(), 1)
	wantEqual(t, next, "")
	wantCode(t, errOf2(History(f.version(plain), Page{Cursor: "9", Limit: 1}, Listing{Max: 1})), NotFound)
	wantCode(t, errOf2(History(f.version(plain), Page{Cursor: "x", Limit: 1}, Listing{Max: 1})), Invalid)
}

func TestARollbackIsANewChange(t *testing.T) {
	f := newFixture(t)
	f.mustChange(plain, edit("add", "a", "TXT", "one"))
	f.mustChange(plain, edit("replace", "a", "TXT", "two"))
	f.mustChange(plain, edit("add", "b", "TXT", "three"))

	preview, err := PreviewRollback(f.version(plain), 2, Listing{Max: 10})
	lab.Check(t, err)
	wantEqual(t, preview, Difference{
		Deleted:      []Record{txt("a", "two"), txt("b", "three")},
		Added:        []Record{txt("a", "one")},
		DeletedCount: 2,
		AddedCount:   1,
	})
	wantCode(t, errOf(f.Rollback(admin, f.zone(plain), 2, IfTag("3"))), Changed)
	wantCode(t, errOf(f.Rollback(admin, f.zone(plain), 9, nil)), NotFound)

	outcome, err := f.Rollback(admin, f.zone(plain), 2, IfTag("4"))
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: plain, Serial: 5, Deleted: 2, Added: 1})
	wantEqual(t, f.records(plain), []Record{txt("a", "one")})

	// So it can be rolled back in turn.
	lab.Check(t, errOf(f.Rollback(admin, f.zone(plain), 4, nil)))
	wantEqual(t, f.records(plain), []Record{txt("a", "two"), txt("b", "three")})
}

func TestARollbackRestoresTheSOAButNotItsSerial(t *testing.T) {
	f := newFixture(t)
	f.mustChange(plain, edit("replace", "@", "SOA", "ns.invalid. other.invalid. 10 1 2 3 4"))
	wantEqual(t, rdataText(f.version(plain).SOA()), "ns.invalid. other.invalid. 10 1 2 3 4")
	lab.Check(t, errOf(f.Rollback(admin, f.zone(plain), 1, nil)))
	wantEqual(t, rdataText(f.version(plain).SOA()), "ns.invalid. h.invalid. 11 3600 600 86400 60")
}

func TestARollbackRestoresDerivedWildcards(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+4206*", "sip:pbx")
	want := f.records(czech)
	f.mustSet("+420612", "sip:ported")
	f.mustSet("+4206*", "sip:other")
	lab.Check(t, errOf(f.Rollback(admin, f.zone(czech), 2, nil)))
	wantEqual(t, f.records(czech), want)
}
