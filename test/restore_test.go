//go:build unix

package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// expectNoRestore wants waypost restore to fail for a reason, and to leave all files as they are.
func expectNoRestore(t *testing.T, s *lab.Server, args, reason string) {
	t.Helper()
	in := lab.Command{Dir: s.Dir}
	listing := func() string { return in.Run(t, "sh", "-c", "find . -type f ! -name '*log*' | sort | xargs cksum") }
	before := listing()
	out, err := in.Try(append([]string{lab.Binary(t, "waypost"), "restore"}, strings.Fields(args)...)...)
	if err == nil || !strings.Contains(out, reason) {
		t.Errorf("restore %s: want %q, got %v: %s", args, reason, err, out)
	}
	lab.Equal(t, "the files after restore "+args, listing(), before)
}

func TestRestoreRefusesWhatWouldDoHarmAndKeepsWhatItReplaces(t *testing.T) {
	const db = origin + "db"
	s := primary(t, "")
	portal, admin := s.Portal()
	s.Waypost(lab.Primary(origin, portal)).Start()
	archive := admin.Get("/api/v1/backup").Expect(t, 200).Body
	lab.Files{"all.tar": archive, "short.tar": archive[:len(archive)/3], "text": "no database"}.Write(t, s.Dir)
	s.Update(lab.Addition(t, origin, "later.example.org. TXT x"))

	expectNoRestore(t, s, "all.tar "+db, "stop the server first")
	s.Stop()
	expectNoRestore(t, s, "short.tar "+db, "unexpected EOF")
	expectNoRestore(t, s, "text "+db, "text cannot be restored")
	expectNoRestore(t, s, "all.tar other.db", `choose one of ["example.org.db" "portal.db"]`)
	expectNoRestore(t, s, "--name portal.db all.tar "+db, "belongs to another zone")
	expectNoRestore(t, s, "--serial 2 all.tar "+db, "not later than 2, which "+db+" has")
	expectNoRestore(t, s, "--secondary "+s.Addr+" all.tar "+db, "asking "+s.Addr)

	old := lab.ReadFile(t, s.Dir, db)
	waypost(t, s, "restore", "all.tar", db)
	waypost(t, s, "restore", "all.tar", "portal.db")
	lab.Files{db: "damaged"}.Write(t, s.Dir)
	waypost(t, s, "restore", db+".before-restore", db)
	if lab.ReadFile(t, s.Dir, db+".before-restore") != old || lab.ReadFile(t, s.Dir, db+".before-restore-2") != "damaged" {
		t.Error("a database that was replaced is not kept")
	}
	s.Start().AwaitSerial(origin, 1_000_002)
	lab.Equal(t, "an IXFR from before the restore", len(s.IXFR(origin, 2)), len(s.AXFR(origin)))
	lab.Equal(t, "the second record of it", s.IXFR(origin, 2)[1].Header().Rrtype, dns.TypeNS)
}

func TestOnlyTheAdminGetsKeysAndOnlyByAsking(t *testing.T) {
	const db = origin + "db"
	s := primary(t, "a TXT x\n")
	portal, admin := s.Portal()
	s.Waypost(lab.With(lab.Primary(origin, portal), "sign keys")).Start()
	signers := s.Validated(origin, origin, dns.TypeDNSKEY)

	made := admin.With("Content-Type", "application/json").Do("POST", "/api/v1/tokens", `{"name": "unlimited"}`)
	other := admin.With("Authorization", "Bearer "+lab.Decode[struct{ Token string }](t, made).Token)
	other.Get("/api/v1/backup?keys=true").Expect(t, 403, "only the admin token")
	admin.Get("/api/v1/backup?keys=please").Expect(t, 400)
	plain := admin.Get("/api/v1/backup").Expect(t, 200).Body
	if strings.Contains(plain, "PrivateKey") {
		t.Error("the backup has keys that were not asked for")
	}
	withKeys := admin.Get("/api/v1/backup?keys=true&zone=example.org").Expect(t, 200, "PrivateKey").Body
	spoiled := strings.ReplaceAll(withKeys, "PrivateKey: ", "PrivateKey: !")
	spoiled = strings.ReplaceAll(spoiled, "\nCreated: ", "\nCreated:")

	fresh := primary(t, "").Waypost(lab.With(lab.Primary(origin), "sign keys"))
	lab.Files{"plain.tar": plain, "keys.tar": withKeys, "spoiled.tar": spoiled}.Write(t, fresh.Dir)
	expectNoRestore(t, fresh, "keys.tar "+db, "--keydir")
	expectNoRestore(t, fresh, "--keydir keys plain.tar "+db, "neither keys nor the backup")
	expectNoRestore(t, fresh, "--keydir keys spoiled.tar "+db, "the keys in the backup")
	fresh.Start().Stop()
	expectNoRestore(t, fresh, "--keydir keys keys.tar "+db, "has other keys")
	lab.Check(t, os.RemoveAll(filepath.Join(fresh.Dir, "keys")))

	waypost(t, fresh, "restore", "--keydir", "keys", "keys.tar", db)
	fresh.Start().Validated(origin, origin, dns.TypeSOA)
	fresh.Validated(origin, "a."+origin, dns.TypeTXT)
	lab.Equal(t, "the KSKs", fresh.Validated(origin, origin, dns.TypeDNSKEY), signers)
}

func TestASecondaryThatBecameAPrimaryIsRestoredAsOne(t *testing.T) {
	const db = origin + "db"
	source := primary(t, "").Waypost(lab.Primary(origin)).Start()
	s := primary(t, "").Waypost(lab.Secondary(origin, source.Addr)).Start()
	s.AwaitSerial(origin, 1)
	source.Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	s.Stop()
	s.Start().AwaitSerial(origin, 2)
	s.Stop()
	if out := waypost(t, s, "restore", db, "copy.db"); !strings.Contains(out, "is now 2.") {
		t.Error(out)
	}

	s.Waypost(lab.Primary(origin)).Start().Update(lab.Addition(t, origin, "b.example.org. TXT x"))
	s.Stop()
	if out := waypost(t, s, "restore", db, "promoted.db"); !strings.Contains(out, "is now 1000003.") {
		t.Error(out)
	}
}

func TestABackupHasAnExpiredSecondaryAndNamesOneWithNoCopy(t *testing.T) {
	const brief = "$TTL 300\n@ SOA ns.invalid. h.invalid. 7 1 1 2 60\n@ NS ns.invalid.\n"
	source := lab.NewServer(t).With(lab.Files{origin + "zone": brief}).Waypost(lab.Primary(origin)).Start()
	s := lab.NewServer(t)
	portal, admin := s.Portal()
	s.Waypost(lab.Secondary(origin, source.Addr) + lab.Secondary("absent.test.", source.Addr) + lab.Block("portal.test.", portal))
	s.Start().AwaitSerial(origin, 7)
	source.Stop()
	s.Await("the zone to expire", func() bool { return s.Query(origin, dns.TypeSOA).Rcode == dns.RcodeServerFailure })

	reply := admin.Get("/api/v1/backup").Expect(t, 200)
	lab.Equal(t, "the zones that are left out", reply.Header.Get("Waypost-Zones-Left-Out"), "1")
	admin.Get("/api/v1/backup?zone=absent.test").Expect(t, 503, "not been transferred")

	lab.Files{"all.tar": reply.Body}.Write(t, s.Dir)
	out := waypost(t, s, "restore", "--name", origin+"db", "all.tar", "copy.db")
	for _, want := range []string{"absent.test is left out", "the zone has expired", "Its serial is now 7."} {
		if !strings.Contains(out, want) {
			t.Errorf("%q is not in:\n%s", want, out)
		}
	}
}
