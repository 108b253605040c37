//go:build peers

package peers

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const otherSecret = "b3RoZXIgc2VjcmV0IG9mIDMyIGJ5dGVzIGV4YWN0bHk="

// tenant returns the block of a zone that has one key of its own, and needs a key for transfers.
func tenant(zone, key, secret, rule string, more ...string) string {
	return lab.Block(zone, append(more,
		fmt.Sprintf("tsig {\nsecret %s %s\nrequire AXFR\n}", key, secret),
		fmt.Sprintf("dynupdate {\nfile empty.zone\n%s\n}", rule),
		"transfer {\nto *\n}")...)
}

func tenantsServer(t *testing.T) *lab.Server {
	return lab.NewServer(t).With(lab.Files{"empty.zone": lab.Apex})
}

func TestAKeyOpensOnlyItsOwnZones(t *testing.T) {
	s := tenantsServer(t)
	express, fast := s.Express()
	s.Waypost(tenant("a.test.", "a-key.", lab.KeySecret, "allow a-key. * *", express) +
		tenant("b.test.", "b-key.", otherSecret, "allow b-key. * *") +
		tenant("c.test.", "c-key.", otherSecret, "allow a-key. * *")).Start()

	for _, address := range []string{s.Addr, fast.Addr} {
		host, port, err := net.SplitHostPort(address)
		lab.Check(t, err)
		for _, c := range []struct{ zone, key, want string }{
			{"a.test.", "a-key:" + lab.KeySecret, "XFR size"},
			{"b.test.", "b-key:" + otherSecret, "XFR size"},
			{"c.test.", "a-key:" + lab.KeySecret, "XFR size"},
			{"a.test.", "b-key:" + otherSecret, "BADKEY"},
			{"b.test.", "a-key:" + lab.KeySecret, "BADKEY"},
			{"b.test.", "A-Key:" + lab.KeySecret, "BADKEY"},
		} {
			out, _ := lab.Command{}.Try("dig", "@"+host, "-p", port, "-y", "hmac-sha256:"+c.key, c.zone, "AXFR")
			if !strings.Contains(out, c.want) || c.want == "BADKEY" && strings.Contains(out, "SOA") {
				t.Errorf("%s at %s with %s should give %s:\n%s", c.zone, address, c.key, c.want, out)
			}
		}
	}
	s.AwaitLog("from 127.0.0.1 with the key b-key.: the zone's server block has no such key")
}

func TestNsupdateNamesWhatIsWrongWithAKey(t *testing.T) {
	s := tenantsServer(t)
	express, fast := s.Express()
	s.Waypost(tenant("a.test.", "a-key.", lab.KeySecret, "allow a-key. * *", express)).Start()

	for _, address := range []string{s.Addr, fast.Addr} {
		script := "server " + strings.Replace(address, ":", " ", 1) + "\nzone a.test.\nadd x.a.test. 60 TXT x\nsend\n"
		for _, c := range []struct{ key, want string }{
			{"a-key", "NOTAUTH(BADSIG)"},
			{"A-Key", "NOTAUTH(BADSIG)"},
			{"unknown", "NOTAUTH(BADKEY)"},
		} {
			out, err := lab.Command{Input: script}.Try("nsupdate", "-y", "hmac-sha256:"+c.key+":"+otherSecret)
			if err == nil || !strings.Contains(out, c.want) || strings.Contains(out, "clocks") {
				t.Errorf("%s at %s should give %s:\n%s", c.key, address, c.want, out)
			}
		}
	}
	s.AwaitLog("from 127.0.0.1 with the key a-key.: the signature is wrong")
	serial, _ := s.Serial("a.test.")
	lab.Equal(t, "the serial", serial, 1)
}

func TestOneKeyWithTwoSecretsOnAPortStopsTheStart(t *testing.T) {
	const rule = "allow update-key. * *"
	first := tenant("a.test.", "update-key.", lab.KeySecret, rule)
	second := tenant("b.test.", "Update-Key.", otherSecret, rule)

	s := tenantsServer(t).Waypost(first + second).Launch()
	const want = "the key update-key. has one secret in the block of a.test. and another in that of b.test."
	if s.ExitCode() == 0 || !strings.Contains(s.Log(), want) {
		t.Errorf("want a failure with %q, got\n%s", want, s.Log())
	}

	onOwnPort := strings.Replace(second, "{port}", fmt.Sprint(lab.FreePort(t)), 1)
	tenantsServer(t).Waypost(first+onOwnPort).Start().AwaitSerial("a.test.", 1)
}

func TestTruncatedSignaturesGetWhatBINDGives(t *testing.T) {
	const name = "a.test."
	s := lab.NewServer(t).With(lab.Files{name + "zone": lab.Apex})
	express, fast := s.Express()
	s.Waypost(lab.Primary(name, express)).Start()
	bind := lab.NewServer(t).With(lab.Files{"zone": lab.Apex}).BIND("", `zone "a.test" { type primary; file "zone"; };`).Start()
	bind.AwaitSerial(name, 1)

	// outcome sends a query whose signature is cut down or padded to a size.
	outcome := func(address, secret string, size int) string {
		packed, _, err := dns.TsigGenerate(lab.Sign(lab.Question(name, dns.TypeSOA)), secret, "", false)
		lab.Check(t, err)
		m := new(dns.Msg)
		lab.Check(t, m.Unpack(packed))
		m.IsTsig().MAC = (m.IsTsig().MAC + "00")[:2*size]
		m.IsTsig().MACSize = uint16(size)
		packed, err = m.Pack()
		lab.Check(t, err)

		conn, err := dns.Dial("tcp", address)
		lab.Check(t, err)
		defer conn.Close()
		_, err = conn.Write(packed)
		lab.Check(t, err)
		packed, err = conn.ReadMsgHeader(nil)
		lab.Check(t, err)
		lab.Check(t, m.Unpack(packed))
		if m.Rcode != dns.RcodeNotAuth {
			return dns.RcodeToString[m.Rcode]
		}
		return fmt.Sprintf("%s, signed: %t", dns.RcodeToString[int(m.IsTsig().Error)], m.IsTsig().MACSize > 0)
	}
	lab.Equal(t, "a true half", outcome(s.Addr, lab.KeySecret, 16), "BADTRUNC, signed: true")
	s.AwaitLog("the signature is truncated")
	for _, secret := range []string{lab.KeySecret, otherSecret} {
		for _, size := range []int{1, 10, 15, 16, 31, 32, 33} {
			want := outcome(bind.Addr, secret, size)
			lab.Equal(t, fmt.Sprint(size, " bytes"), outcome(s.Addr, secret, size), want)
			lab.Equal(t, fmt.Sprint(size, " bytes on express"), outcome(fast.Addr, secret, size), want)
		}
	}
}
