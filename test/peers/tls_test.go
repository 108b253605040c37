//go:build peers

package peers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

const tlsZone = "tls.test."

func TestBINDTransfersFromUsOverTLS(t *testing.T) {
	certificate := lab.Certificate(t, "ours")
	tlsPort := lab.FreePort(t)
	bind := lab.NewServer(t).With(certificate)
	ours := lab.NewServer(t).With(certificate).With(lab.Files{tlsZone + "zone": lab.Apex + "$GENERATE 1-5000 host$ A 192.0.2.1\n"})
	// The listener takes its settings from its first block, which has no live zone.
	ours.Waypost(fmt.Sprintf("tls://other.test:%d {\nbind 127.0.0.1\ntls ours.pem ours.key\nwhoami\n}\n", tlsPort) +
		fmt.Sprintf("tls://%s:%d ", tlsZone, tlsPort) +
		lab.With(lab.Primary(tlsZone, "tls ours.pem ours.key"), "notify "+bind.Addr)).Start()

	bind.BIND("", fmt.Sprintf(`
tls ours { ca-file "%s/ours.pem"; remote-hostname %q; };
zone %q { type secondary; primaries { 127.0.0.1 port %d key %s tls ours; }; };
`, bind.Dir, lab.CertificateName, tlsZone, tlsPort, lab.KeyName)).Start()
	bind.AwaitSerial(tlsZone, 1)
	ours.Update(lab.Addition(t, tlsZone, "new."+tlsZone+" 60 TXT x"))
	bind.AwaitSerial(tlsZone, 2)
	lab.Equal(t, "the copy", bind.Contents(tlsZone), ours.Contents(tlsZone))
}

func TestWeTransferFromBINDOverTLS(t *testing.T) {
	server := lab.Certificate(t, "bind")
	client := lab.Certificate(t, "client")
	tlsPort := lab.FreePort(t)
	bind := lab.NewServer(t).With(server).With(client).With(lab.Files{"zone": lab.Apex + "$GENERATE 1-5000 host$ A 192.0.2.1\n"})
	bind.BIND(fmt.Sprintf("listen-on port %d tls own { 127.0.0.1; };", tlsPort), fmt.Sprintf(`
tls own { cert-file "%[1]s/bind.pem"; key-file "%[1]s/bind.key"; ca-file "%[1]s/client.pem"; };
zone %[2]q { type primary; file "zone"; allow-update { key %[3]s; }; };
`, bind.Dir, tlsZone, lab.KeyName)).Start()
	bind.AwaitSerial(tlsZone, 1)

	secondary := func(options string) *lab.Server {
		corefile := lab.Secondary(tlsZone, fmt.Sprint("tls://", lab.Loopback(tlsPort), " ", options))
		return lab.NewServer(t).With(server).With(client).Waypost(corefile).Start()
	}
	const ownCertificate = " tls_cert client.pem tls_key client.key"
	for options, want := range map[string]string{
		ownCertificate:                                         "unknown authority",
		"tls_ca client.pem" + ownCertificate:                   "unknown authority",
		"tls_ca bind.pem tls_name other.test" + ownCertificate: "not other.test",
		"tls_ca bind.pem":                                      "Cannot refresh",
	} {
		s := secondary(options)
		s.AwaitLog(want)
		if _, ok := s.Serial(tlsZone); ok || strings.Contains(s.Log(), "Loaded") {
			t.Errorf("the zone was taken with %s", options)
		}
		s.Stop()
	}

	secondary("tls_ca bind.pem tls_name "+lab.CertificateName+ownCertificate).AwaitSerial(tlsZone, 1)
	s := secondary("tls_ca bind.pem" + ownCertificate)
	s.AwaitSerial(tlsZone, 1)
	// The update goes to BIND over TLS, and comes back by IXFR.
	s.Update(lab.Addition(t, tlsZone, "new."+tlsZone+" 60 TXT x"))
	s.AwaitSerial(tlsZone, 2)
	lab.Equal(t, "the copy", s.Contents(tlsZone), bind.Contents(tlsZone))
}

func TestATransferOverQUICIsRefused(t *testing.T) {
	port := fmt.Sprint(lab.FreePort(t))
	s := lab.NewServer(t).With(lab.Certificate(t, "ours")).With(lab.Files{tlsZone + "zone": lab.Apex})
	s.Waypost("quic://" + tlsZone + ":" + port + " " + lab.Primary(tlsZone, "tls ours.pem ours.key")).Start()
	for _, qtype := range []string{"AXFR", "IXFR=0"} {
		out, _ := lab.Command{}.Try("kdig", "@127.0.0.1", "-p", port, "+quic", tlsZone, qtype)
		if !strings.Contains(out, "REFUSED") {
			t.Errorf("%s gives\n%s", qtype, out)
		}
	}
}
