//go:build peers

package peers

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// isolated makes a network namespace with nothing but loopback, and returns the
// words that run a command in it.
func isolated(t *testing.T) func(command ...string) []string {
	t.Helper()
	name := fmt.Sprintf("waypost-%d-%d", os.Getpid(), lab.FreePort(t))
	lab.Command{}.Run(t, "ip", "netns", "add", name)
	t.Cleanup(func() { lab.Command{}.Run(t, "ip", "netns", "delete", name) })
	lab.Command{}.Run(t, "ip", "-n", name, "link", "set", "lo", "up")
	return func(command ...string) []string { return append([]string{"ip", "netns", "exec", name}, command...) }
}

func TestPing(t *testing.T) {
	withoutRaw := []string{"setpriv", "--bounding-set", "-net_raw", "--inh-caps", "-net_raw"}
	for name, c := range map[string]struct {
		pingGroups string
		wrapper    []string
		works      bool
	}{
		"raw socket":          {"1 0", nil, true},
		"unprivileged socket": {"0 0", withoutRaw, true},
		"neither":             {"1 0", withoutRaw, false},
	} {
		t.Run(name, func(t *testing.T) {
			in := isolated(t)
			// Packets for the two silent addresses go to the namespace's own loopback, which drops them.
			lab.Command{}.Run(t, in("sh", "-ec", "ip route add 192.0.2.1 dev lo; ip route add 2001:db8::1 dev lo; "+
				"echo "+c.pingGroups+" >/proc/sys/net/ipv4/ping_group_range")...)
			s := lab.NewServer(t).With(zoneFile(1, "m A 192.0.2.1\nm A 127.0.0.1\nm AAAA 2001:db8::1\nm AAAA ::1")).
				Waypost(lab.Primary(origin, "mirrorselect {\nprobe icmp\nnetworks 127.0.0.1 ::1 192.0.2.1 2001:db8::1\nwait 3s\nkeep 1\n}"))
			s.Command = in(append(c.wrapper, s.Command...)...)
			s.Launch().AwaitLog("CoreDNS-")
			for qtype, want := range map[string][]string{"A": {"127.0.0.1", "192.0.2.1"}, "AAAA": {"::1", "2001:db8::1"}} {
				if c.works {
					want = want[:1]
				}
				got := lab.Command{}.Run(t, in("dig", "@127.0.0.1", "-p", strconv.Itoa(s.Port), "+short", "m.example.org", qtype)...)
				if !slices.Equal(slices.Sorted(strings.FieldsSeq(got)), slices.Sorted(slices.Values(want))) || strings.Contains(s.Log(), "ICMP probes will fail") == c.works {
					t.Errorf("the answer is %q\n%s", got, s.Log())
				}
			}
		})
	}
}

func TestHTTPSProbesPreferTheMirrorThatIsNotHeldBack(t *testing.T) {
	port := lab.FreePort(t)
	var certificate []byte
	for host, delay := range map[string]time.Duration{"127.0.0.2": time.Second, "127.0.0.3": 0} {
		listener, err := net.Listen("tcp", fmt.Sprintf("%s:%d", host, port))
		lab.Check(t, err)
		mirror := &httptest.Server{Listener: listener, TLS: &tls.Config{MinVersion: tls.VersionTLS12}, Config: &http.Server{
			Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				time.Sleep(delay)
				if r.TLS.ServerName != "example.com" {
					t.Errorf("the probe asked for %q", r.TLS.ServerName)
				}
			}),
		}}
		mirror.StartTLS()
		t.Cleanup(mirror.Close)
		certificate = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: mirror.Certificate().Raw})
	}
	s := lab.NewServer(t).With(lab.Files{"ca.pem": string(certificate), "example.com.zone": fmt.Sprintf(apex, 1) + "@ A 127.0.0.2\n@ A 127.0.0.3"}).
		Waypost(lab.Primary("example.com.", fmt.Sprintf("mirrorselect {\nprobe https %d /\nnetworks 127.0.0.0/8\nkeep 1\n}", port)))
	s.Command = append([]string{"env", "SSL_CERT_FILE=ca.pem"}, s.Command...)
	s.Start().Await("the quick mirror alone", func() bool {
		return slices.Equal(s.Answer("example.com.", dns.TypeA), []string{"example.com. 5 A 127.0.0.3"})
	})
}
