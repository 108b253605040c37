//go:build peers

package peers

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/message"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

// transferable returns the generated spellings that BIND loads, and also takes in a transfer.
func transferable(t *testing.T) []spelling {
	t.Helper()
	dir := t.TempDir()
	return slices.DeleteFunc(generatedSpellings(t, *seeds/4), func(s spelling) bool {
		if s.refusal != "" || isUntransferable(s.record) {
			return true
		}
		lab.Files{"zone": zoneHead + "a " + s.text}.Write(t, dir)
		_, err := loadZone(t, dir)
		return err != nil && sloppyInBIND.MatchString(err.Error())
	})
}

// zoneOf returns a zone file with the spellings, and its records as BIND reads them.
func zoneOf(t *testing.T, spellings []spelling) (text string, records []zone.Record) {
	t.Helper()
	var file strings.Builder
	file.WriteString(zoneHead)
	for _, s := range spellings {
		fmt.Fprintln(&file, s.record.Owner, s.text)
	}
	return file.String(), mustCompile(t, file.String())
}

func mustCompile(t *testing.T, text string) []zone.Record {
	t.Helper()
	dir := t.TempDir()
	lab.Files{"zone": text}.Write(t, dir)
	result := compile(t, dir)
	if result.records == nil {
		t.Fatal(result.output)
	}
	return result.records
}

func expectRecords(t *testing.T, where string, got, want []zone.Record) {
	t.Helper()
	if !slices.Equal(exactly(got), exactly(want)) {
		t.Errorf("%s:\n%s", where, onlyInOne(exactly(got), exactly(want)))
	}
}

// copyInBIND has a BIND secondary fetch a server's zone, and returns the records that it has stored.
func copyInBIND(t *testing.T, primary *lab.Server) []zone.Record {
	t.Helper()
	const config = `zone %q { type secondary; file "copy"; masterfile-format raw; check-names ignore;
		primaries { 127.0.0.1 port %d key %s; }; };`
	bind := lab.NewServer(t).BIND("", fmt.Sprintf(config, origin, primary.Port, lab.KeyName)).Start()
	bind.Await("its copy", func() bool {
		_, err := os.Stat(filepath.Join(bind.Dir, "copy"))
		return err == nil || strings.Contains(bind.Log(), "failed while receiving")
	})
	if strings.Contains(bind.Log(), "failed while receiving") {
		t.Fatal(bind.Log())
	}
	return readRaw(lab.ReadFile(t, bind.Dir, "copy"))
}

// expectAnswers asks for each record that a query can get, and expects its very bytes.
func expectAnswers(t *testing.T, client lab.Client, records []zone.Record) {
	t.Helper()
	for _, want := range records {
		if slices.Contains([]uint16{dns.TypeNS, dns.TypeNSEC3, dns.TypeRRSIG}, want.Type) {
			continue
		}
		conn, err := dns.Dial("tcp", client.Addr)
		lab.Check(t, err)
		lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
		lab.Check(t, conn.WriteMsg(lab.Question(want.Owner.String(), want.Type)))
		wire, err := conn.ReadMsgHeader(nil)
		lab.Check(t, err)
		lab.Check(t, conn.Close())

		reply, err := message.Unpack(wire)
		lab.Check(t, err)
		if len(reply.Answer) != 1 {
			t.Fatalf("%s gets %s", want, reply)
		}
		if got, err := zone.FromMessage(reply.Answer[0]); err != nil || got != want {
			t.Errorf("%s at %s is answered with %x, %v", want, client.Addr, got.Data, err)
		}
	}
}

func TestEveryRecordPassesFromBINDThroughASecondaryToBIND(t *testing.T) {
	text, want := zoneOf(t, transferable(t))
	const config = `zone %q { type primary; file "zone"; allow-transfer { key %s; };
		check-names ignore; check-integrity no; check-mx ignore; };`
	bind := lab.NewServer(t).With(lab.Files{"zone": text}).BIND("", fmt.Sprintf(config, origin, lab.KeyName)).Start()

	ours := lab.NewServer(t)
	stanza, express := ours.Express()
	corefile := strings.Replace(lab.Secondary(origin, bind.Addr), "dynupdate", stanza+"\ndynupdate", 1)
	ours.Waypost(corefile).Start().AwaitSerial(origin, 1)

	// From here on, the records come from the database.
	ours.Stop()
	bind.Kill()
	exported := lab.Command{Dir: ours.Dir}.Run(t, lab.Binary(t, "waypost"), "zone", "export", origin+"db")
	ours.Start()
	expectRecords(t, "at a BIND secondary", copyInBIND(t, ours), want)
	expectAnswers(t, ours.Client, want)
	expectAnswers(t, express, want)

	expectRecords(t, "the export in BIND", mustCompile(t, exported), want)
	dir := t.TempDir()
	lab.Files{"zone": exported}.Write(t, dir)
	file, err := loadZone(t, dir)
	if err != nil || file.Warnings != nil {
		t.Fatal(err, file.Warnings)
	}
	expectRecords(t, "the export", zt.All(file.Zone), want)
}

func TestEveryRecordPassesFromAFileToBIND(t *testing.T) {
	text, want := zoneOf(t, transferable(t))
	ours := lab.NewServer(t).With(lab.Files{origin + "zone": text}).Waypost(lab.Primary(origin)).Start()
	expectRecords(t, "at a BIND secondary", copyInBIND(t, ours), want)
}

// updatable returns the records that an update may add where they stand, one to a name.
func updatable(t *testing.T) []zone.Record {
	t.Helper()
	var records []zone.Record
	for _, s := range transferable(t) {
		if !zone.IsSignerType(s.record.Type) && s.record.Type != dns.TypeDS {
			records = append(records, s.record)
		}
	}
	return records
}

// withoutApex leaves out the records that every zone of these tests has.
func withoutApex(records []zone.Record) []zone.Record {
	return slices.DeleteFunc(records, func(r zone.Record) bool { return r.Owner.String() == origin })
}

func TestEveryRecordPassesInAnUpdateOnExpress(t *testing.T) {
	want := updatable(t)
	primary := lab.NewServer(t).With(lab.Files{origin + "zone": zoneHead})
	stanza, primaryExpress := primary.Express()
	primary.Waypost(lab.Primary(origin, stanza)).Start()
	secondary := lab.NewServer(t)
	stanza, secondaryExpress := secondary.Express()
	secondary.Waypost(strings.Replace(lab.Secondary(origin, primaryExpress.Addr), "dynupdate", stanza+"\ndynupdate", 1)).Start()

	// The updates go to the secondary, so they are forwarded too.
	nsupdate := func(verb string, records []zone.Record) {
		script := "server " + strings.Replace(secondaryExpress.Addr, ":", " ", 1) + "\nzone " + origin + "\ncheck-names off\n"
		for batch := range slices.Chunk(records, 4) {
			for _, r := range batch {
				script += fmt.Sprintf("%s %s %d TYPE%d \\# %d %x\n", verb, r.Owner, r.TTL, r.Type, len(r.Data), r.Data)
			}
			script += "send\n"
		}
		lab.Command{Dir: primary.Dir, Input: script}.Run(t, "nsupdate", "-v", "-k", "lab.key")
	}
	nsupdate("add", want)
	expectRecords(t, "after the additions", withoutApex(copyInBIND(t, primary)), want)

	// The secondary gets the additions and the deletions by IXFR.
	half := len(want) / 2
	nsupdate("delete", want[half:])
	serial, _ := primary.Serial(origin)
	secondary.AwaitSerial(origin, serial)
	expectRecords(t, "after the deletions", withoutApex(copyInBIND(t, secondary)), want[:half])
}

// CoreDNS's own listener takes each record apart before the plugin sees it. That may cost an update, but must
// never change one.
func TestTheOrdinaryListenerStoresAnUpdateUnchangedOrNotAtAll(t *testing.T) {
	ours := lab.NewServer(t).With(lab.Files{origin + "zone": zoneHead}).Waypost(lab.Primary(origin)).Start()
	var accepted []zone.Record
	all := updatable(t)
	for _, r := range all {
		header := dns.RR_Header{Name: r.Owner.String(), Rrtype: r.Type, Class: dns.ClassINET, Ttl: r.TTL}
		m := new(dns.Msg).SetUpdate(origin)
		m.Ns = []dns.RR{&dns.RFC3597{Hdr: header, Rdata: fmt.Sprintf("%x", r.Data)}}
		if reply, err := ours.Try("tcp", lab.Sign(m), lab.Patience); err == nil && reply.Rcode == dns.RcodeSuccess {
			accepted = append(accepted, r)
		}
	}
	if len(accepted) < len(all)*9/10 {
		t.Errorf("only %d of %d records were accepted", len(accepted), len(all))
	}
	expectRecords(t, "after the updates", withoutApex(copyInBIND(t, ours)), accepted)
}
