package test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

// manyHosts returns the text of a zone with so many hosts, each of which takes about 250 bytes.
func manyHosts(count int) string {
	return lab.Apex + fmt.Sprintf("$GENERATE 1-%d host$ TXT %s\n", count, strings.Repeat("x", 200))
}

func TestNoPluginSpoilsATransfer(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{"a.test.zone": manyHosts(3000), "b.test.zone": manyHosts(3000)})
	express, fast := s.Express()
	s.Waypost(lab.Primary("a.test.", express, "minimal", "log", "errors", "cache", "loadbalance", "any", "nsid",
		"bufsize 512", "dns64", "local", "metadata", "cancel", "chaos", "header {\nresponse clear aa\n}",
		"rewrite ttl a.test. 1", "rewrite type AXFR A", "template IN AXFR {\nrcode NXDOMAIN\n}") +
		lab.Primary("b.test.", "acl {\nblock type AXFR\n}")).Start()

	for _, client := range []lab.Client{s.Client, fast} {
		records := client.AXFR("a.test.")
		lab.Equal(t, "the records", len(records), 3003)
		lab.Equal(t, "the first TTL", records[0].Header().Ttl, 300)
		expectError(t, client.Exchange("tcp", new(dns.Msg).SetAxfr("b.test.")), dns.RcodeRefused, "")
	}
}

func TestAllowTransfer(t *testing.T) {
	for _, c := range []struct {
		rules            string
		signed, unsigned bool
	}{
		{"", false, false},
		{"allow_transfer 127.0.0.0/8", true, true},
		{"allow_transfer 192.0.2.0/24 ::/0", false, false},
		{"allow_transfer key other " + lab.KeyName, true, false},
		{"allow_transfer key other", false, false},
		{"allow_transfer 192.0.2.1 127.0.0.1 key " + lab.KeyName, true, false},
		{"allow_transfer 192.0.2.1 key " + lab.KeyName + "\nallow_transfer 127.0.0.1 key other", false, false},
		{"allow_transfer 192.0.2.1\nallow_transfer key " + lab.KeyName, true, false},
		{"allow_transfer key " + lab.KeyName + "\n}\ntransfer {\nto *", true, false},
	} {
		s := lab.NewServer(t).With(lab.Files{"zone": lab.Apex})
		s.Waypost(lab.Block(origin, "tsig {\nsecrets lab.key\n}", "dynupdate {\nfile zone\n"+c.rules+"\n}")).Start()
		for _, m := range []*dns.Msg{new(dns.Msg).SetAxfr(origin), new(dns.Msg).SetIxfr(origin, 0, ".", ".")} {
			unsigned := s.Exchange("tcp", m)
			signed := s.Exchange("tcp", lab.Sign(m))
			got := []bool{len(signed.Answer) == 3, len(unsigned.Answer) == 3}
			lab.Equal(t, "who gets the zone with "+c.rules, got, []bool{c.signed, c.unsigned})
		}
		s.Stop()
	}
}

func TestSecondariesThatAreLockedOutGetAWarning(t *testing.T) {
	nobody := lab.Loopback(lab.FreePort(t))
	s := lab.NewServer(t).With(lab.Files{"zone": lab.Apex})
	s.Waypost(lab.Block("a.test.", "dynupdate {\nfile zone\nnotify "+nobody+"\n}") +
		lab.Block("b.test.", "dynupdate {\nfile zone\nallow_transfer ::1 key k\n}", "transfer {\nto "+nobody+"\n}")).Start()
	s.AwaitLog("The secondaries of a.test. get NOTIFY, but cannot transfer")
	s.AwaitLog("127.0.0.1 cannot transfer b.test.")
	s.AwaitLog("No key can transfer b.test.")
}

func TestATransferOverHTTPSIsWholeOrRefused(t *testing.T) {
	certificate := lab.Certificate(t, "own")
	address := lab.Loopback(lab.FreePort(t))
	_, port, _ := strings.Cut(address, ":")
	s := lab.NewServer(t).With(certificate).With(lab.Files{"small.test.zone": manyHosts(100), "large.test.zone": manyHosts(3000)})
	block := func(name string) string {
		return "https://" + name + ":" + port + " " + lab.Primary(name, "tls own.pem own.key")
	}
	s.Waypost(block("small.test.") + block("large.test.")).Start()

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(certificate["own.pem"]))
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	transfer := func(name string) *dns.Msg {
		packed, err := new(dns.Msg).SetAxfr(name).SetEdns0(1232, false).Pack()
		lab.Check(t, err)
		response, err := client.Post("https://"+address+"/dns-query", "application/dns-message", bytes.NewReader(packed))
		lab.Check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		lab.Check(t, err)
		m := new(dns.Msg)
		lab.Check(t, m.Unpack(body))
		return m
	}
	lab.Equal(t, "the records of the small zone", len(transfer("small.test.").Answer), 103)
	expectError(t, transfer("large.test."), dns.RcodeRefused, "needs TCP or TLS")
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{origin + "zone": manyHosts(100_000)})
	express, fast := s.Express()
	s.Waypost(lab.Primary(origin, express, "timeouts {\nwrite 1s\n}")).Start()

	for i, address := range []string{s.Addr, fast.Addr} {
		conn, err := dns.Dial("tcp", address)
		lab.Check(t, err)
		lab.Check(t, conn.Conn.(*net.TCPConn).SetReadBuffer(256<<10))
		lab.Check(t, conn.WriteMsg(new(dns.Msg).SetAxfr(origin)))
		s.Await("the end of the transfer", func() bool { return strings.Count(s.Log(), "127.0.0.1 has failed") > i })

		lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
		received, err := io.Copy(io.Discard, conn.Conn)
		if err != nil || received > 20<<20 {
			t.Errorf("after the drop, %s gives %d bytes and %v", address, received, err)
		}
		lab.Check(t, conn.Close())
	}
}

func TestTransfersCarryTheTimeLeft(t *testing.T) {
	// The primary is itself a secondary whose copy has 1,000 of the SOA's 86,400 seconds left.
	records := lab.RRs(t, origin+" 300 SOA ns.invalid. h.invalid. 1 3600 600 86400 60", origin+" 300 NS ns.invalid.")
	listener, err := net.Listen("tcp", lab.Loopback(lab.FreePort(t)))
	lab.Check(t, err)
	upstream := &dns.Server{Listener: listener, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, r *dns.Msg) {
		m := new(dns.Msg).SetReply(r)
		m.Answer = slices.Concat(records, records[:1])
		xfr.TellExpire(r, m, 1000*time.Second)
		_ = w.WriteMsg(m)
	})}
	go func() { _ = upstream.ActivateAndServe() }()
	t.Cleanup(func() { _ = listener.Close() })

	s := lab.NewServer(t).Waypost(lab.Zone(origin, "primary "+listener.Addr().String())).Start()
	s.AwaitSerial(origin, 1)
	for _, m := range []*dns.Msg{new(dns.Msg).SetAxfr(origin), new(dns.Msg).SetIxfr(origin, 1, ".", ".")} {
		m.SetEdns0(1232, false).IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Empty: true}}
		option := xfr.ExpireOption(s.Exchange("tcp", lab.Sign(m)))
		if option == nil || option.Expire > 1000 || option.Expire == 0 {
			t.Errorf("the option is %v", option)
		}
	}
}

func TestIXFROverUDPOnTheOrdinaryListener(t *testing.T) {
	s := primary(t, "host A 192.0.2.1\n$GENERATE 1-50 more$ A 192.0.2.1\n").Start()
	s.Update(lab.Addition(t, origin, "new."+origin+" TXT x"))
	lab.Equal(t, "the records since 1", len(s.Exchange("udp", new(dns.Msg).SetIxfr(origin, 1, ".", ".")).Answer), 5)
	lab.Equal(t, "the records since 0", len(s.Exchange("udp", new(dns.Msg).SetIxfr(origin, 0, ".", ".")).Answer), 1)
	expectError(t, s.Exchange("udp", new(dns.Msg).SetAxfr(origin)), dns.RcodeRefused, "")
}

func TestCopiesOfAnUpdateGetItsOutcome(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{origin + "zone": lab.Apex})
	express, fast := s.Express()
	s.Waypost(lab.With(lab.Primary(origin, express), "batch 100ms 100", "allow_from 127.0.0.1 * *")).Start()

	serial := uint32(1)
	for _, address := range []string{s.Addr, fast.Addr} {
		for _, signed := range []bool{true, false} {
			m := lab.Addition(t, origin, fmt.Sprint("host", serial, ".", origin, " TXT x"))
			m.NameNotUsed(m.Ns)
			packed, err := m.Pack()
			if signed {
				packed, _, err = dns.TsigGenerate(lab.Sign(m.Copy()), lab.KeySecret, "", false)
			}
			lab.Check(t, err)

			conn, err := net.Dial("udp", address)
			lab.Check(t, err)
			lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
			// Two copies are in flight together, and a third follows their replies.
			for _, copies := range []int{2, 1} {
				for range copies {
					_, err = conn.Write(packed)
					lab.Check(t, err)
				}
				for range copies {
					reply := make([]byte, 512)
					_, err = conn.Read(reply)
					lab.Check(t, err)
					lab.Equal(t, "the rcode", int(reply[3]&0xf), dns.RcodeSuccess)
				}
			}
			lab.Check(t, conn.Close())

			serial++
			got, _ := s.Serial(origin)
			lab.Equal(t, "the serial", got, serial)
			m.Id++
			expectError(t, s.Exchange("udp", m), dns.RcodeYXDomain, "")
		}
	}
}
