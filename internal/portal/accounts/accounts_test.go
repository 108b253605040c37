package accounts

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

func TestFormatVersion1Opens(t *testing.T) {
	path, then := lab.Fixture(t, "format-1.db"), time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	s, err := Open(path, nil)
	lab.Check(t, err)
	v := s.View()
	var got []string
	for a := range v.ByDate(Account{}) {
		got = append(got, fmt.Sprintln(a.Subject, a.Zone, a.Holder, a.Contact, a.ValidUntil, a.Created.Equal(then), a.Password.Matches("heslo číslo 1"), a.Password.Matches("")))
	}
	token, _ := v.TokenOf("wp_fixturetokenfixturetoken")
	session, _ := v.Session("cookie", then)
	receipt, _ := v.Receipt(HashOf("key"), then)
	got = append(got, fmt.Sprintln(token.Name, token.Zone, token.Prefix, session.Subject, session.Credential == HashOf("x"), receipt.Since, receipt.Outcome))
	if want := []string{
		"plate:CZ4* e164.arpa   2026-03-01 true false false\n",
		"+420222745111 e164.arpa Účtárna desk@example.org 2026-07-02 true true false\n",
		"billing e164.arpa +420602* +420222745111 true 7 &{e164.arpa 8 1 2 []}\n",
	}; !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}

	lab.Check(t, errors.Join(s.Update(func(tx *Tx) error {
		put(tx, Origin, header{Format + 1})
		return nil
	}), s.Close()))
	if _, err := Open(path, nil); !errors.Is(err, journal.ErrFormat) {
		t.Errorf("a later format gives %v", err)
	}
}

func TestEveryKindOfSubjectHasItsOwnAccount(t *testing.T) {
	s, err := Open("", nil)
	lab.Check(t, err)
	texts := []string{"ean:9788020009807", "infra:+420222", "isn:**1212", "isn:5**1212", "isn:5*1212", "plate:CZ4S75411", "+420222*", "+420222", "+4202221"}
	for _, text := range texts {
		subject, err := numplan.ParseSubject(text, "CZ")
		lab.Check(t, errors.Join(err, s.Update(func(tx *Tx) error {
			tx.PutAccount(Account{Subject: subject, ValidUntil: "2030-01-01"})
			return nil
		})))
	}
	var got []string
	for a := range s.View().Accounts(numplan.Subject{}) {
		got = append(got, a.Subject.String())
	}
	if !slices.Equal(got, texts) {
		t.Errorf("%q", got)
	}
}
