//go:build peers

package peers

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestBINDTakesARestoredZone(t *testing.T) {
	const origin = "example.org."
	for name, c := range map[string]struct {
		signed, lost bool
		flags        string
		want         uint32
	}{
		"beside the old database":   {want: 1_000_003},
		"after a loss":              {lost: true, want: 1_000_001},
		"asking the secondary":      {lost: true, flags: "--secondary BIND --key lab.key", want: 1_000_003},
		"with the very next serial": {lost: true, flags: "--secondary BIND --serial 4", want: 4},
		"signed, and the keys lost": {signed: true, lost: true, flags: "--keydir keys", want: 1_000_002},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bind := lab.NewServer(t)
			s := lab.NewServer(t).With(lab.Files{origin + "zone": lab.Apex + "$GENERATE 1-50 n$ TXT x\n"})
			portal, admin := s.Portal()
			corefile := lab.Notifying(lab.Primary(origin, portal), bind.Addr)
			if c.signed {
				corefile = lab.With(corefile, "sign keys")
			}
			add := func(label string, count int) {
				for i := range count {
					s.Update(lab.Addition(t, origin, fmt.Sprintf("%s%d.%s 300 TXT x", label, i, origin)))
				}
			}
			expectSameZone := func() {
				serial, _ := s.Serial(origin)
				bind.AwaitSerial(origin, serial)
				lab.Equal(t, "BIND's zone", bind.Contents(origin), s.Contents(origin))
			}
			s.Waypost(corefile).Start()
			lab.Files{"backup.tar": admin.Get("/api/v1/backup?keys=true").Expect(t, 200).Body}.Write(t, s.Dir)
			add("undone", 2)
			bind.BIND("", secondaryOf(s, origin)).Start()
			expectSameZone()

			s.Stop()
			if c.lost {
				lab.Check(t, os.Remove(filepath.Join(s.Dir, origin+"db")))
				lab.Check(t, os.RemoveAll(filepath.Join(s.Dir, "keys")))
			}
			flags := strings.Fields(strings.Replace(c.flags, "BIND", bind.Addr, 1))
			command := []string{lab.Binary(t, "waypost"), "restore", "backup.tar", origin + "db"}
			lab.Command{Dir: s.Dir}.Run(t, append(command, flags...)...)
			s.Start().AwaitSerial(origin, c.want)
			if c.signed {
				judge(t, s, origin)
			}
			add("new", 4)
			expectSameZone()
			lab.Equal(t, "an update after the backup", bind.Query("undone0."+origin, dns.TypeTXT).Rcode, dns.RcodeNameError)
		})
	}
}
