//go:build peers

package peers

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestAFullDiskLosesNothing(t *testing.T) {
	disk := t.TempDir()
	lab.Command{}.Run(t, "mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk)
	t.Cleanup(func() { lab.Command{}.Run(t, "umount", disk) })
	s := lab.NewServer(t).With(zoneFile(1, "")).Waypost(strings.Replace(lab.Primary(origin), "database ", "database "+disk+"/", 1)).Start()

	ballast := filepath.Join(disk, "ballast")
	lab.Check(t, os.WriteFile(ballast, make([]byte, 5<<20), 0o600))
	var acknowledged []string
	sent := 0
	add := func() *dns.Msg {
		sent++
		record := fmt.Sprintf("n%d.%s 60 TXT%s", sent, origin, strings.Repeat(` "`+strings.Repeat("x", 250)+`"`, 20))
		reply := s.Exchange("tcp", lab.Sign(lab.Addition(t, origin, record)))
		if reply.Rcode == dns.RcodeSuccess {
			acknowledged = append(acknowledged, record)
		} else if reply.Rcode != dns.RcodeServerFailure || !strings.Contains(reply.String(), "could not be stored") {
			t.Fatalf("the reply is\n%s", reply)
		}
		return reply
	}
	check := func() {
		t.Helper()
		got := slices.DeleteFunc(s.Contents(origin), func(line string) bool { return !strings.Contains(line, "TXT") })
		if serial, _ := s.Serial(origin); !slices.Equal(got, slices.Sorted(slices.Values(acknowledged))) || int(serial) != 1+len(got) {
			t.Fatalf("%d updates were acknowledged; the zone has %d and serial %d", len(acknowledged), len(got), serial)
		}
	}

	for sent-len(acknowledged) < 20 {
		add()
		if sent > 2000 {
			t.Fatal("the disk does not fill")
		}
	}
	s.AwaitLog("no space left on device")
	check()
	if err := os.WriteFile(ballast+"2", make([]byte, 1<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("the disk is not full: %v", err)
	}
	s.Kill()
	s.Start() // on the disk that is still full
	check()

	for add().Rcode == dns.RcodeSuccess && sent < 4000 {
		continue
	}
	lab.Check(t, os.Remove(ballast))
	if reply := add(); reply.Rcode != dns.RcodeSuccess {
		t.Fatalf("with room again:\n%s\n%s", reply, s.Log())
	}
	s.Kill()
	s.Start()
	check()
}
