package registrar

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// withKey gives an actor an idempotency key, and a text that stands for its request.
func withKey(a Actor, key, request string) Actor {
	a.Key = accounts.HashOf(key)
	a.Request = accounts.HashOf(request)
	return a
}

func TestARetryGetsTheFirstOutcomeAndChangesNothing(t *testing.T) {
	f := newFixture(t)
	a := withKey(admin, "key", "set")
	first, err := f.set(a, "+4201", "sip:first")
	lab.Check(t, err)
	f.mustSet("+4201", "sip:later")

	f.advance(accounts.ReceiptLife - 1)
	again, err := f.set(a, "+4201", "sip:first")
	lab.Check(t, err)
	wantEqual(t, again, first)
	wantCode(t, errOf(f.set(withKey(admin, "key", "another"), "+4201", "sip:other")), KeyReused)
	wantEqual(t, f.uris("+4201"), []string{"sip:later"})

	// When its receipt has run out, the key is free again.
	f.advance(1)
	again, err = f.set(a, "+4201", "sip:first")
	lab.Check(t, err)
	wantEqual(t, again, accounts.Outcome{Zone: czech, Serial: 4, Deleted: 1, Added: 1})
}

func TestARetryFindsItsChangeInTheHistory(t *testing.T) {
	f := newFixture(t)
	a := withKey(admin, "key", "set")
	// The change is made, but its receipt never gets the outcome.
	f.zone(czech).Store.(*memoryStore).lostReply = authority.ErrUnordered
	wantCode(t, errOf(f.set(a, "+4206*", "sip:first")), Unavailable)
	f.mustSet("+4206*", "sip:later")

	outcome, err := f.set(a, "+4206*", "sip:first")
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 2, Added: 1})
	wantEqual(t, f.uris("+4206*"), []string{"sip:later"})
}

func TestARequestThatFailedCanBeRetried(t *testing.T) {
	f := newFixture(t)
	a := withKey(admin, "key", "change")
	edits := []Edit{edit("expect", "a", "TXT", "ready"), edit("add", "b", "TXT", "done")}
	wantCode(t, errOf(f.Change(a, f.zone(plain), edits, nil)), Changed)
	f.mustChange(plain, edit("add", "a", "TXT", "ready"))
	lab.Check(t, errOf(f.Change(a, f.zone(plain), edits, nil)))
	wantEqual(t, f.records(plain), []Record{txt("a", "ready"), txt("b", "done")})
}

func TestRetriesOfAccountsAndTokens(t *testing.T) {
	f := newFixture(t)
	s := f.subject("+4201")
	set := withKey(admin, "1", "set")
	lab.Check(t, errOf(f.SetAccount(set, s, Details{Holder: new("first")}, nil)))
	later := f.register("+4201", Details{Holder: new("later")})
	again, err := f.SetAccount(set, s, Details{Holder: new("first")}, nil)
	lab.Check(t, err)
	wantEqual(t, again, later)

	remove := withKey(admin, "2", "remove")
	lab.Check(t, f.RemoveAccount(remove, s, nil))
	f.register("+4201", Details{})
	lab.Check(t, f.RemoveAccount(remove, s, nil))
	lab.Check(t, errOf(f.Account(admin, s)))

	// The secret of a token cannot be shown again, and a retry must not bring back a revoked one.
	create := withKey(admin, "3", "create")
	token, _, err := f.CreateToken(create, TokenRequest{Name: "billing"})
	lab.Check(t, err)
	lab.Check(t, f.RevokeToken(admin, token.ID))
	wantCode(t, errOf2(f.CreateToken(create, TokenRequest{Name: "billing"})), Exists)
	wantEqual(t, f.Accounts.View().Tokens(), nil)
}

// workers is how many goroutines a test of concurrent use has.
const workers = 8

// inParallel runs a function in each of the workers, and returns their errors' codes in sorted order.
func inParallel(work func(worker int) error) []Code {
	codes := make([]Code, workers)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() { codes[worker] = codeOf(work(worker)) })
	}
	group.Wait()
	slices.Sort(codes)
	return codes
}

// allSucceed is what inParallel returns if no worker fails.
var allSucceed = make([]Code, workers)

// oneSucceeds returns what inParallel does if all workers but one fail in some way.
func oneSucceeds(others Code) []Code {
	return append([]Code{""}, slices.Repeat([]Code{others}, workers-1)...)
}

func TestOfConcurrentConditionalWritesOneWins(t *testing.T) {
	f := newFixture(t)
	s := f.subject("+4201")
	records := f.rdata("+4201", "sip:a")
	wantEqual(t, inParallel(func(int) error {
		return errOf(f.SetNumber(admin, s, records, nil, IfTag("")))
	}), oneSucceeds(Changed))
	wantEqual(t, inParallel(func(int) error {
		return errOf(f.SetAccount(admin, s, Details{}, IfTag("")))
	}), oneSucceeds(Changed))
	wantEqual(t, inParallel(func(int) error {
		return errOf2(f.CreateToken(admin, TokenRequest{Name: "billing"}))
	}), oneSucceeds(Exists))
}

func TestConcurrentRetriesTakeEffectOnce(t *testing.T) {
	f := newFixture(t)
	a := withKey(admin, "key", "add")
	z := f.zone(plain)
	outcomes := make([]accounts.Outcome, workers)
	wantEqual(t, inParallel(func(worker int) error {
		// Each attempt has its own record, so that a second one that took effect would show.
		outcome, err := f.Change(a, z, []Edit{edit("add", "a", "TXT", fmt.Sprint(worker))}, nil)
		outcomes[worker] = outcome
		return err
	}), allSucceed)
	wantEqual(t, outcomes, slices.Repeat([]accounts.Outcome{{Zone: plain, Serial: 2, Added: 1}}, workers))
	wantEqual(t, len(f.records(plain)), 1)
}

func TestConcurrentEditorsLoseNoService(t *testing.T) {
	f := newFixture(t)
	holder := f.AsHolder(f.register("+4201", Details{}))
	s := f.subject("+4201")
	var want []string
	for worker := range workers {
		want = append(want, fmt.Sprint("sip:", worker))
	}

	wantEqual(t, inParallel(func(worker int) error {
		// A worker loses a round only to one that has then finished, so it wins within so many rounds.
		var err error
		for range workers {
			err = addService(f.Registrar, holder, s, want[worker])
			if codeOf(err) != Changed {
				break
			}
		}
		return err
	}), allSucceed)
	wantEqual(t, f.uris("+4201"), want)
}

// addService adds a URI to those that a number has, unless they change meanwhile.
func addService(r *Registrar, a Actor, s numplan.Subject, uri string) error {
	n, err := r.Number(a, s)
	if err != nil {
		return err
	}
	records, err := MakeRecords(s, append(n.Services(), numplan.Service{URI: uri})...)
	if err != nil {
		return err
	}
	return errOf(r.SetNumber(a, s, records, nil, IfTag(n.Tag())))
}

func TestReadersAndWritersSideBySide(t *testing.T) {
	const rounds = 5
	f := newFixture(t)
	z := f.zone(czech)
	wantEqual(t, inParallel(func(worker int) error {
		for round := range rounds {
			if err := writeAndReadAll(f.Registrar, z, fmt.Sprintf("+420%d%d", worker, round)); err != nil {
				return err
			}
		}
		return nil
	}), allSucceed)

	numbers := f.numberPages(admin, "", wholeList.Limit)
	wantEqual(t, len(numbers[0]), workers*rounds)
	wantEqual(t, f.accountPages(admin, AccountFilter{}, wholeList.Limit), numbers)
	wantEqual(t, f.version(czech).Serial(), 1+workers*rounds)
}

// writeAndReadAll imports a number, gives it an account, and reads the zone in every way.
func writeAndReadAll(r *Registrar, z *Zone, number string) error {
	plan, err := r.PrepareImport(admin, Upload{Zone: z.ID, Content: []byte("number,uri\n" + number + ",sip:a")})
	if err != nil {
		return err
	}
	if _, err := r.Import(withKey(admin, number, "import"), plan); err != nil {
		return err
	}
	v, err := z.Version()
	if err != nil {
		return err
	}
	write, err := r.Export(admin, z.ID)
	if err != nil {
		return err
	}
	return errors.Join(
		write(io.Discard),
		errOf(r.SetAccount(admin, plan.Samples[0].Old.Subject, Details{}, nil)),
		errOf2(r.Numbers(admin, numplan.Subject{}, wholeList)),
		errOf2(r.ListAccounts(admin, AccountFilter{}, wholeList)),
		errOf2(z.Records(v.Snapshot, RecordFilter{}, Page{Limit: 5})),
		errOf2(History(v, Page{Limit: 5}, Listing{Max: 1})),
		errOf(PreviewRollback(v, 1, Listing{Max: 1})),
	)
}
