package registrar

import (
	"io"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// The IDs of a fixture's zones.
const (
	czech = "0.2.4.e164.arpa" // It has the numbers +420, and blocks.
	swiss = "1.4.e164.arpa"   // It has the numbers +41, and no blocks.
	plain = "example.org"     // It has no numbers.
)

// start is the time at which a fixture's clock starts.
var start = time.Date(2030, time.January, 15, 12, 0, 0, 0, time.UTC)

var (
	admin     = AsToken(accounts.Token{Name: AdminName})
	wholeList = Page{Limit: 1000}
)

// A memoryStore is a contract.Store for a zone in memory.
type memoryStore struct {
	zone *authority.Zone
	// lostReply, if it is set, is returned once in place of the success of a change.
	lostReply error
}

func (s *memoryStore) Current() (*authority.Version, error) { return s.zone.Current(), nil }

func (s *memoryStore) Backup(path string) error { return s.zone.Log().Backup(path) }

func (s *memoryStore) Apply(c authority.Change) error {
	err := s.zone.Apply(c)
	if err == nil && s.lostReply != nil {
		err = s.lostReply
		s.lostReply = nil
	}
	return err
}

// A fixture is a registrar with three empty zones of serial 1, no accounts, and a clock that moves only
// when it is told to. Its helpers act as the admin, and end the test if they fail.
type fixture struct {
	*Registrar
	t       *testing.T
	elapsed atomic.Int64
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	t.Parallel()
	store, err := accounts.Open("", nil)
	lab.Check(t, err)
	t.Cleanup(func() { lab.Check(t, store.Close()) })

	f := &fixture{t: t}
	f.Registrar = &Registrar{
		Accounts: store,
		Now:      func() time.Time { return start.Add(time.Duration(f.elapsed.Load())) },
	}
	f.addZone(czech, contract.Zone{Blocks: true})
	f.addZone(swiss, contract.Zone{})
	f.addZone(plain, contract.Zone{})
	return f
}

func (f *fixture) advance(d time.Duration) { f.elapsed.Add(int64(d)) }

// addZone adds a zone that has only its SOA and NS.
func (f *fixture) addZone(name string, settings contract.Zone) {
	f.t.Helper()
	settings.Origin = zonetest.Name(f.t, name+".")
	builder := zone.NewBuilder(settings.Origin)
	for _, record := range zonetest.Records(f.t, strings.ReplaceAll(zonetest.Apex, "@", name+".")) {
		lab.Check(f.t, builder.Add(record))
	}
	snapshot, err := builder.Snapshot()
	lab.Check(f.t, err)

	log := journal.NewMemory(zonefile.File{Zone: snapshot}, journal.Options{})
	live := authority.New(snapshot, log, authority.Observer{})
	f.t.Cleanup(func() { lab.Check(f.t, live.Close()) })
	if settings.Blocks {
		_, err := live.SetRules(authority.Change{Limits: zone.DefaultLimits}, &blocks.Rules{Blocks: true})
		lab.Check(f.t, err)
	}
	settings.Store = &memoryStore{zone: live}
	settings.Limits = zone.DefaultLimits
	f.AddZone(settings)
}

func (f *fixture) zone(id string) *Zone {
	f.t.Helper()
	z, err := f.Zone(admin, id)
	lab.Check(f.t, err)
	return z
}

func (f *fixture) version(id string) *authority.Version {
	f.t.Helper()
	v, err := f.zone(id).Version()
	lab.Check(f.t, err)
	return v
}

// serials returns the serial of each zone and of the accounts. Any change shows in them.
func (f *fixture) serials() map[string]uint32 {
	serials := map[string]uint32{"accounts": f.Accounts.Zone().Current().Serial()}
	for _, z := range f.AllZones() {
		serials[z.ID] = f.version(z.ID).Serial()
	}
	return serials
}

func (f *fixture) subject(text string) numplan.Subject {
	f.t.Helper()
	s, err := ParseSubject(text, "")
	lab.Check(f.t, err)
	return s
}

func (f *fixture) prefix(text string) numplan.Subject {
	f.t.Helper()
	s, err := ParsePrefix(text)
	lab.Check(f.t, err)
	return s
}

// token returns the actor of a token with limits, each of which may be empty.
func (f *fixture) token(zoneID, prefix string) Actor {
	return AsToken(accounts.Token{Name: "limited", Scope: accounts.Scope{Zone: zoneID, Prefix: f.prefix(prefix)}})
}

// rdata makes the records of a number that has some URIs.
func (f *fixture) rdata(number string, uris ...string) []string {
	f.t.Helper()
	var services []numplan.Service
	for _, uri := range uris {
		services = append(services, numplan.Service{URI: uri})
	}
	records, err := MakeRecords(f.subject(number), services...)
	lab.Check(f.t, err)
	return records
}

// set gives a number some URIs, in an actor's name.
func (f *fixture) set(a Actor, number string, uris ...string) (accounts.Outcome, error) {
	return f.SetNumber(a, f.subject(number), f.rdata(number, uris...), nil, nil)
}

func (f *fixture) mustSet(number string, uris ...string) {
	f.t.Helper()
	_, err := f.set(admin, number, uris...)
	lab.Check(f.t, err)
}

func (f *fixture) number(text string) Number {
	f.t.Helper()
	n, err := f.Number(admin, f.subject(text))
	lab.Check(f.t, err)
	return n
}

func (f *fixture) uris(number string) []string {
	f.t.Helper()
	var uris []string
	for _, service := range f.number(number).Services() {
		uris = append(uris, service.URI)
	}
	return uris
}

func (f *fixture) register(number string, d Details) accounts.Account {
	f.t.Helper()
	account, err := f.SetAccount(admin, f.subject(number), d, nil)
	lab.Check(f.t, err)
	return account
}

func (f *fixture) mustChange(id string, edits ...Edit) {
	f.t.Helper()
	_, err := f.Change(admin, f.zone(id), edits, nil)
	lab.Check(f.t, err)
}

// records lists the records of a zone, but for its SOA and NS.
func (f *fixture) records(id string) []Record {
	var records []Record
	for _, r := range zonetest.All(f.version(id).Snapshot) {
		if r.Type != dns.TypeSOA && r.Type != dns.TypeNS {
			records = append(records, RecordOf(r))
		}
	}
	return records
}

// plan prepares an import into the Czech zone, of rows that have a number and a URI.
func (f *fixture) plan(a Actor, rows string) *ImportPlan {
	f.t.Helper()
	plan, err := f.PrepareImport(a, Upload{Zone: czech, Name: "n.csv", Content: []byte("number,uri\n" + rows)})
	lab.Check(f.t, err)
	return plan
}

func (f *fixture) export(a Actor, id string) string {
	f.t.Helper()
	write, err := f.Export(a, id)
	lab.Check(f.t, err)
	return written(f.t, write)
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	lab.Check(t, write(&text))
	return text.String()
}

func edit(op, name, rrtype string, data ...string) Edit {
	return Edit{Op: op, Name: name, Type: rrtype, Data: data}
}

// txt returns a TXT record below the plain zone, with the default TTL.
func txt(label, text string) Record {
	return Record{Name: label + ".example.org.", Type: "TXT", TTL: 300, Data: `"` + text + `"`}
}

// errOf returns the error of a call that has one other result.
func errOf[T any](_ T, err error) error { return err }

// errOf2 returns the error of a call that has two other results.
func errOf2[T, U any](_ T, _ U, err error) error { return err }

// codeOf returns the code that a client would get, or "" for no error.
func codeOf(err error) Code {
	if err == nil {
		return ""
	}
	return Explain(err).Code
}

func wantCode(t *testing.T, err error, want Code) {
	t.Helper()
	if got := codeOf(err); got != want {
		t.Errorf("got the code %q (%v), want %q", got, err, want)
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

// allPages follows the cursors of a list, and returns its pages with each item as a text.
func allPages[T any](t *testing.T, limit int, list func(Page) ([]T, string, error), text func(T) string) [][]string {
	t.Helper()
	var pages [][]string
	page := Page{Limit: limit}
	for range 100 {
		items, next, err := list(page)
		lab.Check(t, err)
		var texts []string
		for _, item := range items {
			texts = append(texts, text(item))
		}
		pages = append(pages, texts)
		if next == "" {
			return pages
		}
		page.Cursor = next
	}
	t.Fatal("the list has no end")
	return nil
}
