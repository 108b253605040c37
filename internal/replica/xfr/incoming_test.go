package xfr

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var labKey = tsigkey.Key{Name: lab.KeyName, Algorithm: dns.HmacSHA256, Secret: lab.KeySecret}

// messages reads records separated by ";" and messages by "|". A number is an SOA with that serial.
func messages(t testing.TB, text string) (all [][]dns.RR) {
	for message := range strings.SplitSeq(text, "|") {
		var rrs []dns.RR
		for record := range strings.SplitSeq(message, ";") {
			record = strings.TrimSpace(record)
			if record != "" && !strings.Contains(record, " ") {
				record = "@ SOA ns.invalid. h.invalid. " + record + " 3600 600 86400 60"
			}
			rrs = append(rrs, zt.RRs(t, record)...)
		}
		all = append(all, rrs)
	}
	return all
}

// play runs a transfer in memory. Respond gives the messages for the request.
func play(t testing.TB, key tsigkey.Key, want Request, respond func(*dns.Msg) [][]byte) (Received, error) {
	request := want.message()
	request.Id = 7
	wire, verifier, err := key.Sign(request)
	sent := new(dns.Msg)
	lab.Check(t, err)
	lab.Check(t, sent.Unpack(wire))
	pending := respond(sent)
	return receive(t.Context(), &reply{request: request, verifier: verifier, read: func() (wire []byte, err error) {
		if len(pending) == 0 {
			return nil, io.EOF
		}
		wire, pending = slices.Clone(pending[0]), pending[1:]
		return wire, nil
	}}, want)
}

func outcome(got Received, err error) string {
	if err != nil {
		return err.Error()
	}
	text := fmt.Sprint(got.Kind, " ", got.Serial)
	if got.Zone != nil {
		text += ": " + zt.Text(zt.All(got.Zone)...)
	}
	for _, d := range got.Diffs {
		text += fmt.Sprintf(", to %d -%s +%s", d.To.Serial(), zt.Text(d.Deleted...), zt.Text(d.Added...))
	}
	return soaText.ReplaceAllString(text, "SOA $1")
}

func TestTheFormsOfATransfer(t *testing.T) {
	have := zt.Zone(t, "").SOA().WithSerial(5)
	for _, c := range []struct {
		ixfr        bool
		reply, want string
	}{
		{false, "3; b TXT x; a A 192.0.2.1; 3", `full 3: SOA 3; a 300 A 192.0.2.1; b 300 TXT "x"`},
		{false, "3 | glue.invalid. A 192.0.2.1 | 3", "full 3: SOA 3"},
		{true, "5", "up_to_date 5"},
		{true, "4; a TXT x", "up_to_date 4"},
		{true, "7 | a TXT x | 7", `full 7: SOA 7; a 300 TXT "x"`},
		{true, "7; 7", "full 7: SOA 7"},
		{true, "7 | 5; a TXT x; 6 | 6; 7; b TXT y | 7", `incremental 7, to 6 -a 300 TXT "x" +, to 7 - +b 300 TXT "y"`},

		{false, "3; a TXT x", "EOF"},
		{true, "7", "EOF"},
		{true, "7; 5; 7", "EOF"},
		{false, "a TXT x; 3; 3", "does not start with the SOA"},
		{false, "3; a TXT x; 4", "starts with serial 3 and ends with 4"},
		{false, "3; 3; a TXT x", "follows the final SOA"},
		{false, "3 | | 3", "no records"},
		{false, "3; a CNAME b; a TXT x; 3", "a.test. TXT: a CNAME cannot share"},
		{false, "3; a CH TXT x; 3", "this class or type"},
		{false, "other. SOA a. b. 3 1 1 1 1; 3", "not at the zone's apex"},
		{false, "3; a TXT 1; a TXT 2; a TXT 3; a TXT 4; a TXT 5; a TXT 6; a TXT 7; a TXT 8; 3", "max_records is 8"},
		{true, "7; 4; 7; 7", "starts at serial 4, not 5"},
		{true, "8; 5; 6; 7; 8; 8", "starts at serial 7, not 6"},
		{true, "7; 5; 5; 7", "not later"},
	} {
		want := Request{Origin: zt.Origin, Limits: zone.Limits{Records: 8}}
		if c.ixfr {
			want.Have = have
		}
		got := outcome(play(t, labKey, want, lab.Script{Messages: messages(t, c.reply)}.Wire))
		if !strings.Contains(got, c.want) || strings.HasPrefix(c.want, "full") && got != c.want {
			t.Errorf("%s gives %s", c.reply, got)
		}
	}
}

func TestSignaturesOfATransfer(t *testing.T) {
	long := messages(t, "3 |"+strings.Repeat(" a TXT original |", 200)+" 3")
	last := len(long) - 1
	change := func(at int, old, now string) func(int, []byte) []byte {
		return func(i int, wire []byte) []byte {
			if i != at {
				return wire
			}
			return bytes.Replace(wire, []byte(old), []byte(now), 1)
		}
	}
	sparse := func(i int) bool { return i%100 != 0 && i != last }
	for want, script := range map[string]lab.Script{
		"full 3":                {Unsigned: sparse},
		"more than 99":          {Unsigned: func(i int) bool { return i%101 != 0 && i != last }},
		"reply is not signed":   {Unsigned: func(i int) bool { return i == 0 }},
		"last message is not":   {Unsigned: func(i int) bool { return i == last }},
		"is not valid":          {Unsigned: sparse, Alter: change(150, "original", "tampered")},
		"signature is not":      {Alter: change(5, "original", "tampered")},
		"with the key bad-key.": {Alter: change(0, "lab-key", "bad-key")},
		"not a reply to our":    {Alter: change(3, "\x00\x07", "\x00\x08")},
		"replies REFUSED":       {Rcode: dns.RcodeRefused},
		"replies NOTAUTH":       {Rcode: dns.RcodeNotAuth},
		"replies SERVFAIL":      {Rcode: dns.RcodeServerFailure, Unsigned: func(int) bool { return true }},
	} {
		script.Messages = long
		if got := outcome(play(t, labKey, Request{Origin: zt.Origin}, script.Wire)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAMessageThatEndsBetweenRecordsIsTruncated(t *testing.T) {
	script := lab.Script{Messages: messages(t, "3; a TXT x | 3"), Alter: func(i int, wire []byte) []byte {
		wire[7] += byte(1 - i) // the count of answers
		return wire
	}}
	if got := outcome(play(t, tsigkey.Key{}, Request{Origin: zt.Origin}, script.Wire)); !strings.Contains(got, "truncated") {
		t.Error(got)
	}
}

// Whatever comes in is refused, or gives a zone that can be sent on unchanged.
func FuzzIncoming(f *testing.F) {
	z := zt.Zone(f, "a MX 1 b\nc CNAME a")
	want := Request{Origin: zt.Origin, Have: z.SOA(), Limits: zone.Limits{Records: 1000}}
	request := want.message()
	request.Id = 7
	random := rand.New(rand.NewPCG(1, 2))
	for _, seed := range []string{
		`3; 1; a MX 1 b; 2; A NAPTR 1 1 "u" "s" "!a!b!" . | 2; c CNAME a; 3; c A 192.0.2.1; 3`,
		`2; @ NS a; *.a CAA 0 issue "x"; d DNAME x. | e HTTPS 1 . alpn=h2; f NSEC g A; 2`,
	} {
		wire := lab.Script{Messages: messages(f, seed)}.Wire(request)
		f.Add(wire[0], wire[1])
		for mutant := range lab.Mutants(random, wire[0], 300) {
			f.Add(mutant, wire[1])
		}
		for mutant := range lab.Mutants(random, wire[1], 300) {
			f.Add(wire[0], mutant)
		}
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		got, err := play(t, tsigkey.Key{}, want, func(*dns.Msg) [][]byte { return [][]byte{first, second} })
		if err != nil || got.Kind == UpToDate {
			return
		}
		if got.Kind == Incremental {
			txn := z.Begin()
			for _, d := range got.Diffs {
				if txn.Apply(d) != nil || txn.CheckNames() != nil {
					return
				}
			}
			got.Zone = txn.Snapshot()
		}
		var onward lab.Script
		for batch := range Whole(got.Zone).Parts(1000) {
			onward.Messages = append(onward.Messages, batch)
		}
		again, err := play(t, tsigkey.Key{}, Request{Origin: zt.Origin}, onward.Wire)
		if err != nil || got.Zone.Serial() != got.Serial || !slices.Equal(zt.All(again.Zone), zt.All(got.Zone)) {
			t.Errorf("%s comes back as %s", outcome(got, nil), outcome(again, err))
		}
	})
}
