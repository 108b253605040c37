package registrar

import (
	"strings"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

func (f *fixture) accountPages(a Actor, filter AccountFilter, limit int) [][]string {
	f.t.Helper()
	list := func(page Page) ([]accounts.Account, string, error) { return f.ListAccounts(a, filter, page) }
	return allPages(f.t, limit, list, func(account accounts.Account) string { return account.Subject.String() })
}

func TestAnAccountChangesOnlyInWhatIsGiven(t *testing.T) {
	f := newFixture(t)
	want := accounts.Account{
		Subject:    f.subject("+4201"),
		Zone:       czech,
		Holder:     "Eva",
		ValidUntil: "2030-07-15",
		Created:    start,
	}
	wantEqual(t, f.register("+4201", Details{Holder: new("Eva")}), want)

	f.advance(48 * time.Hour)
	got := f.register("+4201", Details{Contact: new("eva@example.org"), Password: new("correct horse")})
	if !got.Password.Matches("correct horse") {
		t.Error("the password does not match")
	}
	want.Contact = "eva@example.org"
	want.Password = got.Password
	wantEqual(t, got, want)
	wantEqual(t, f.register("+4201", Details{}), want)

	f.register("+4201", Details{Password: new("")})
	want.Password = ""
	got, err := f.Account(admin, want.Subject)
	lab.Check(t, err)
	wantEqual(t, got, want)
}

func TestAccountsThatAreRefused(t *testing.T) {
	f := newFixture(t)
	seen := f.register("+4201", Details{})
	f.register("+4201", Details{Holder: new("Eva")})
	before := f.serials()

	s := seen.Subject
	wantCode(t, errOf(f.SetAccount(admin, s, Details{ValidUntil: new(accounts.Date("2030-02-30"))}, nil)), Invalid)
	wantCode(t, errOf(f.SetAccount(admin, s, Details{Holder: new("two\nlines")}, nil)), Invalid)
	wantCode(t, errOf(f.SetAccount(admin, s, Details{Contact: new(strings.Repeat("x", MaxText+1))}, nil)), Invalid)
	wantCode(t, errOf(f.SetAccount(admin, s, Details{Password: new("too short")}, nil)), BadPassword)
	wantCode(t, errOf(f.SetAccount(admin, s, Details{}, IfTag(AccountTag(seen)))), Changed)
	wantCode(t, errOf(f.SetAccount(admin, f.subject("+331"), Details{}, nil)), Outside)
	wantCode(t, errOf(f.SetAccount(admin, f.subject("+417*"), Details{}, nil)), Invalid)
	wantCode(t, f.RemoveAccount(admin, s, IfTag(AccountTag(seen))), Changed)
	wantCode(t, f.RemoveAccount(admin, f.subject("+4202"), nil), NotFound)
	wantEqual(t, f.serials(), before)
}

func TestAccountsAreListedByNumberOrByDate(t *testing.T) {
	f := newFixture(t)
	f.register("+42062", Details{ValidUntil: new(accounts.Date("2030-01-01")), Holder: new("Jiří Novák")})
	f.register("+42061", Details{ValidUntil: new(accounts.Date("2030-03-01")), Contact: new("novak@example.org")})
	f.register("+4206*", Details{ValidUntil: new(accounts.Date("2030-03-02"))})
	f.register("+4179", Details{ValidUntil: new(accounts.Date("2030-02-01"))})

	wantEqual(t, f.accountPages(admin, AccountFilter{}, 3), [][]string{{"+4179", "+4206*", "+42061"}, {"+42062"}})
	wantEqual(t, f.accountPages(admin, AccountFilter{Text: "NOVÁK"}, 9), [][]string{{"+42061", "+42062"}})
	due := AccountFilter{DueBy: "2030-03-01"}
	wantEqual(t, f.accountPages(admin, due, 2), [][]string{{"+42062", "+4179"}, {"+42061"}})
	wantEqual(t, f.accountPages(f.token("", "+420"), due, 9), [][]string{{"+42062", "+42061"}})
	wantCode(t, errOf2(f.ListAccounts(admin, AccountFilter{}, Page{Cursor: "nonsense", Limit: 1})), Invalid)
}

func TestTokens(t *testing.T) {
	f := newFixture(t)
	porting, secret, err := f.CreateToken(admin, TokenRequest{Name: " porting ", Zone: "0.2.4.E164.ARPA.", Prefix: "+420 602"})
	lab.Check(t, err)
	wantEqual(t, porting, accounts.Token{
		ID:      porting.ID,
		Name:    "porting",
		Secret:  accounts.HashOf(secret),
		Created: start,
		Scope:   accounts.Scope{Zone: czech, Prefix: f.subject("+420602*")},
	})
	found, _ := f.Accounts.View().TokenOf(secret)
	wantEqual(t, found, porting)
	billing, _, err := f.CreateToken(admin, TokenRequest{Name: "billing"})
	lab.Check(t, err)

	wantCode(t, errOf2(f.CreateToken(admin, TokenRequest{Name: "billing"})), Exists)
	wantCode(t, errOf2(f.CreateToken(admin, TokenRequest{Name: AdminName})), Exists)
	wantCode(t, errOf2(f.CreateToken(admin, TokenRequest{Name: " "})), Invalid)
	wantCode(t, errOf2(f.CreateToken(admin, TokenRequest{Name: "other", Zone: "unknown.example"})), Invalid)
	wantCode(t, errOf2(f.CreateToken(admin, TokenRequest{Name: "other", Prefix: "+42x"})), Invalid)
	tokens, err := f.Tokens(admin)
	lab.Check(t, err)
	wantEqual(t, tokens, []accounts.Token{billing, porting})

	lab.Check(t, f.RevokeToken(admin, porting.ID))
	wantCode(t, f.RevokeToken(admin, porting.ID), NotFound)
	if _, found := f.Accounts.View().TokenOf(secret); found {
		t.Error("a revoked token is still found")
	}
}
