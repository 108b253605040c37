package tsigkey

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheServersShortCutsAgreeWithTheLibrary(t *testing.T) {
	random, accepted := rand.New(rand.NewPCG(8, 945)), 0
	for _, algorithm := range Algorithms {
		request := lab.Addition(t, "test.", "a.test. TXT x").SetTsig("Key.test.", algorithm, 300, time.Now().Unix())
		message, mac, err := dns.TsigGenerate(request, lab.KeySecret, "", false)
		lab.Check(t, err)
		twice := slices.Concat(message, message[len(message)-60:])
		for _, mutant := range append(slices.Collect(lab.Mutants(random, message, 3000)), message, twice) {
			m := new(dns.Msg)
			if m.Unpack(mutant) != nil || m.IsTsig() == nil {
				continue
			}
			got, want := Verify(slices.Clone(mutant), m.IsTsig(), lab.KeySecret), dns.TsigVerify(slices.Clone(mutant), lab.KeySecret, "", false)
			if (got == nil) != (want == nil) {
				t.Fatalf("%x gives %v, not %v", mutant, got, want)
			} else if got == nil {
				accepted++
			}
		}

		m := new(dns.Msg).SetReply(request).SetEdns0(1232, false).SetTsig("Key.test.", algorithm, 0, 0)
		reply, own, err := SignReply(m, lab.KeySecret, mac, false)
		lab.Check(t, err)
		if m.Unpack(reply) != nil || m.IsTsig().MAC != own || dns.TsigVerify(reply, lab.KeySecret, mac, false) != nil {
			t.Errorf("the reply is\n%s", m)
		}
	}
	if accepted < 50 {
		t.Errorf("only %d requests were valid", accepted)
	}
}
