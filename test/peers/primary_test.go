//go:build peers

package peers

import (
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const filler = "$GENERATE 1-5000 n$ TXT some-text-to-fill-the-zone\n"

// primaries make a server the primary of its zone file, which notifies one secondary.
var primaries = map[string]func(s, secondary *lab.Server){
	"BIND": func(s, secondary *lab.Server) {
		s.BIND("check-names primary ignore; notify-delay 0;", fmt.Sprintf(`zone %q { type primary; file %q; allow-update { key %s; };
			notify explicit; also-notify { 127.0.0.1 port %d; }; };`, origin, origin+"zone", lab.KeyName, secondary.Port))
	},
	"Knot": func(s, secondary *lab.Server) {
		s.Knot(fmt.Sprintf(`
remote:
  - id: secondary
    address: 127.0.0.1@%d
    key: %[2]s
acl:
  - id: key
    key: %[2]s
    action: [transfer, update]
zone:
  - domain: %s
    notify: secondary
    journal-max-depth: 1000
    acl: key
`, secondary.Port, lab.KeyName, origin))
	},
}

// plainZone is a zone file that Knot can read too.
func plainZone(t *testing.T, serial uint32) lab.Files {
	dir := t.TempDir()
	zoneFile(serial, filler).Write(t, dir)
	return lab.Files{origin + "zone": lab.Command{Dir: dir}.Run(t, lab.Binary(t, "waypost"), "zone", "export", "--origin", origin, origin+"zone")}
}

func verify(t *testing.T, servers ...*lab.Server) {
	t.Helper()
	serial, _ := servers[0].Serial(origin)
	command := []string{lab.Binary(t, "waypost"), "verify", "--zone", origin, "--key", "lab.key"}
	for _, s := range servers {
		s.AwaitSerial(origin, serial)
		command = append(command, s.Addr)
	}
	lab.Command{Dir: servers[0].Dir}.Run(t, command...)
}

func TestWeFollowBINDAndKnot(t *testing.T) {
	for name, configure := range primaries {
		t.Run(name, func(t *testing.T) {
			peer, ours, onward := lab.NewServer(t), lab.NewServer(t), lab.NewServer(t)
			const serial = 1<<32 - 20 // it wraps during the test
			configure(peer.With(plainZone(t, serial)), ours)
			peer.Start().AwaitSerial(origin, serial)
			ours.Waypost(lab.Notifying(lab.Secondary(origin, peer.Addr), onward.Addr)).Start()
			verify(t, peer, ours)
			onward.BIND("", fmt.Sprintf(`zone %q { type secondary; check-names ignore; file "copy"; primaries { 127.0.0.1 port %d key %s; }; };`,
				origin, ours.Port, lab.KeyName)).Start()
			verify(t, peer, ours, onward)

			change := changer(t)
			for _, count := range []int{1, 30} {
				change(peer, count)
				verify(t, peer, ours, onward)
				change(ours, count) // these are forwarded
				verify(t, peer, ours, onward)
			}
			if got, want := lowered(ours.Contents(origin)), lowered(peer.Contents(origin)); !slices.Equal(got, want) {
				t.Fatal(onlyInOne(got, want))
			}
			m := new(dns.Msg).SetUpdate(origin)
			m.NameUsed(lab.RRs(t, "absent."+origin+" TXT x"))
			if reply := ours.Exchange("udp", lab.Sign(m)); reply.Rcode != dns.RcodeNameError {
				t.Errorf("a forwarded update that fails:\n%s", reply)
			}

			ours.Kill()
			log := ours.Log()
			change(peer, 20)
			verify(t, peer, ours.Start(), onward)
			ours.Kill()
			log += ours.Log()
			if strings.Count(log, "from "+peer.Addr+": serial") != 1 || strings.Contains(log, "IXFR failed") {
				t.Errorf("we did not follow by IXFR:\n%s\n%s", log, peer.Log())
			}
			peer.Kill()
			verify(t, onward, ours.Start())
			if log := onward.Log(); strings.Count(log, "Transfer completed: ")-strings.Count(log, "Transfer completed: 1 messages") != 1 {
				t.Errorf("our secondary did not follow by IXFR:\n%s", log)
			}
		})
	}
}

func TestThePrimarysKeyMayHaveAnyAlgorithmButMD5(t *testing.T) {
	for name, configure := range primaries {
		for _, algorithm := range []string{"hmac-sha1", "hmac-sha512", "hmac-md5"} {
			t.Run(name+"/"+algorithm, func(t *testing.T) {
				peer, ours := lab.NewServer(t), lab.NewServer(t)
				configure(peer.With(zoneFile(1, "")), ours)
				for _, file := range []string{"lab.key", peer.Command[len(peer.Command)-1]} {
					peer.With(lab.Files{file: strings.Replace(lab.ReadFile(t, peer.Dir, file), "hmac-sha256", algorithm, 1)})
				}
				peer.Start().AwaitSerial(origin, 1)
				ours.Waypost(lab.Secondary(origin, peer.Addr)).Start()
				if algorithm == "hmac-md5" {
					ours.AwaitLog("has it as hmac-md5")
					return
				}
				input := fmt.Sprintf("server 127.0.0.1 %d\nupdate add a.%s 60 TXT x\nsend\n", ours.Port, origin)
				ours.AwaitSerial(origin, 1)
				lab.Command{Dir: peer.Dir, Input: input}.Run(t, "nsupdate", "-k", "lab.key")
				verify(t, peer, ours)
			})
		}
	}
}

// cutAfter relays TCP connections to a server, and breaks each after so many bytes of reply.
func cutAfter(t *testing.T, server string, bytes int64) string {
	listener, err := net.Listen("tcp", lab.Loopback(lab.FreePort(t)))
	lab.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if upstream, err := net.Dial("tcp", server); err == nil {
				go func() { _, _ = io.Copy(upstream, client) }()
				_, _ = io.CopyN(client, upstream, bytes)
				upstream.Close()
			}
			client.Close()
		}
	}()
	return listener.Addr().String()
}

func TestWhenBINDDiesInMidTransferKnotIsAsked(t *testing.T) {
	bind, knot, ours := lab.NewServer(t), lab.NewServer(t), lab.NewServer(t)
	primaries["BIND"](bind.With(plainZone(t, 2)), ours)
	primaries["Knot"](knot.With(plainZone(t, 1)), ours)
	bind.Start().AwaitSerial(origin, 2)
	knot.Start().AwaitSerial(origin, 1)
	// Knot too is reached over TCP only, or its answer to the SOA query would put it first.
	ours.Waypost(lab.Secondary(origin, cutAfter(t, bind.Addr, 100_000), cutAfter(t, knot.Addr, 1<<30))).Start()
	ours.AwaitLog("closed the connection early")
	ours.AwaitSerial(origin, 1)
	verify(t, knot, ours)
}

// Today's BIND and Knot sign every message, so the primary is made up. Dig vouches for it.
func TestATransferWithUnsignedMessagesInBetween(t *testing.T) {
	soa := lab.RRs(t, origin+" SOA a. b. 7 3600 600 86400 60")
	script := lab.Script{Messages: [][]dns.RR{soa}, Unsigned: func(i int) bool { return i%100 != 0 && i != 151 }}
	for i := range 150 {
		script.Messages = append(script.Messages, lab.RRs(t, fmt.Sprintf("n%d.%s TXT x", i, origin)))
	}
	script.Messages = append(script.Messages, soa)
	address := lab.Scripted(t, func(*dns.Msg) lab.Script { return script })
	ours := lab.NewServer(t).Waypost(lab.Secondary(origin, address)).Start()
	ours.AwaitLog("serial 7, 151 records")

	_, port, _ := strings.Cut(address, ":")
	out := lab.Command{Dir: ours.Dir}.Run(t, "dig", "@127.0.0.1", "-p", port, "-k", "lab.key", origin, "AXFR")
	if !strings.Contains(out, "messages 152") || regexp.MustCompile(`(?i)couldn't verify|could not be validated`).MatchString(out) {
		t.Errorf("dig does not accept the transfer:\n%s", out)
	}
	out = lab.Command{}.Run(t, "dig", "@127.0.0.1", "-p", strconv.Itoa(ours.Port), "+expire", origin, "SOA")
	if !regexp.MustCompile(`EXPIRE: 86[23]\d\d`).MatchString(out) {
		t.Errorf("the time left is not given:\n%s", out)
	}
}
