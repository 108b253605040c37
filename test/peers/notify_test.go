//go:build peers

package peers

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestAKnotThatDemandsAKeyTakesOurNotify(t *testing.T) {
	for _, algorithm := range []string{"hmac-sha256", "hmac-sha512"} {
		t.Run(algorithm, func(t *testing.T) {
			ours, knot := lab.NewServer(t), lab.NewServer(t)
			// The address is in the transfer stanza too, which must not lead to a second, unsigned NOTIFY.
			corefile := lab.With(lab.Primary(origin), "notify "+knot.Addr+" key "+lab.KeyName)
			ours.With(lab.Files{origin + "zone": lab.Apex}).Waypost(lab.Notifying(corefile, knot.Addr)).Start()
			knot.Knot(fmt.Sprintf(`
remote:
  - id: primary
    address: 127.0.0.1@%d
    key: %s
    automatic-acl: off
acl:
  - id: signed
    key: %[2]s
    action: notify
zone:
  - domain: %s
    master: primary
    acl: signed
`, ours.Port, lab.KeyName, origin))
			configuration := strings.Replace(lab.ReadFile(t, knot.Dir, "knot.conf"), "hmac-sha256", algorithm, 1)
			knot.With(lab.Files{"knot.conf": configuration}).Start().AwaitSerial(origin, 1)

			// The refresh time is an hour, so only a NOTIFY can bring these over.
			for serial := uint32(2); serial <= 4; serial++ {
				ours.Update(lab.Addition(t, origin, fmt.Sprintf("n%d.%s TXT x", serial, origin)))
				knot.AwaitSerial(origin, serial)
			}
			if strings.Contains(ours.Log(), "NOTAUTH") {
				t.Errorf("Knot has rejected a NOTIFY:\n%s", ours.Log())
			}
		})
	}
}

func TestASilentSecondaryDelaysNoOther(t *testing.T) {
	const changes = 20
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	lab.Check(t, err)
	t.Cleanup(func() { _ = silent.Close() })
	ours, secondary := lab.NewServer(t), lab.NewServer(t)
	corefile := lab.Notifying(lab.Primary(origin), silent.LocalAddr().String(), secondary.Addr, "\nsource 127.0.0.1")
	ours.With(lab.Files{origin + "zone": lab.Apex}).Waypost(corefile).Start()
	secondary.Waypost(lab.Secondary(origin, ours.Addr)).Start().AwaitSerial(origin, 1)

	for serial := uint32(2); serial < 2+changes; serial++ {
		ours.Update(lab.Addition(t, origin, fmt.Sprintf("n%d.%s TXT x", serial, origin)))
		secondary.AwaitSerial(origin, serial)
	}

	// If the two were notified in turn, the silent one would have been waited for at each change.
	waits := 0
	lab.Check(t, silent.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
	for buffer := make([]byte, dns.MinMsgSize); ; waits++ {
		if _, _, err := silent.ReadFrom(buffer); err != nil {
			break
		}
	}
	if waits >= changes {
		t.Errorf("the silent secondary got %d messages for %d changes", waits, changes)
	}
	ours.AwaitLog("NOTIFY failed for " + origin + " at " + silent.LocalAddr().String() + ": no reply in time")
}

func TestWeFindTheAlgorithmOfNSDsKey(t *testing.T) {
	nsd := lab.NewServer(t)
	nsd.Command = []string{"nsd", "-d", "-c", "nsd.conf"}
	nsd.With(lab.Files{origin + "zone": lab.Apex, "nsd.conf": fmt.Sprintf(`
server:
    ip-address: 127.0.0.1@{port}
    username: ""
    zonesdir: %q
    xfrdir: %[1]q
    pidfile: ""
    xfrdfile: ""
    zonelistfile: "zone.list"
remote-control:
    control-enable: no
key:
    name: %q
    algorithm: hmac-sha512
    secret: %q
zone:
    name: %q
    zonefile: "%[4]szone"
    provide-xfr: 127.0.0.1 %[2]s
`, nsd.Dir, lab.KeyName, lab.KeySecret, origin)}).Start().AwaitSerial(origin, 1)
	t.Cleanup(nsd.Stop)

	lab.NewServer(t).Waypost(lab.Secondary(origin, nsd.Addr)).Start().AwaitSerial(origin, 1)
}
