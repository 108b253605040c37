package registrar

import (
	"archive/tar"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const exportHeader = "number,uri,service,order,preference,ttl,role,flags,regexp,replacement\n"

func TestAnImportIsPlannedAndThenMadeAtOnce(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+4201", "sip:same")
	f.mustSet("+4202", "sip:old")
	f.mustSet("+4209", "sip:untouched")
	before := f.serials()

	plan := f.plan(admin, "+4201,sip:same\n+4202,sip:new\n+4203..+4204,sip:{digits}\n+4206*,sip:{number}")
	wantEqual(t, f.serials(), before)
	wantEqual(t, []int{plan.New, plan.Changed, plan.Same, plan.FaultCount}, []int{3, 1, 1, 0})
	var samples []string
	for _, sample := range plan.Samples {
		samples = append(samples, sample.Old.String()+" "+sample.Services()[0].URI)
	}
	wantEqual(t, samples, []string{"+4206* sip:{number}", "+4202 sip:new", "+4203 sip:4203", "+4204 sip:4204"})

	outcome, err := f.Import(admin, plan)
	lab.Check(t, err)
	wantEqual(t, outcome, accounts.Outcome{Zone: czech, Serial: 5, Deleted: 1, Added: 4})
	exported := f.export(admin, czech)
	wantEqual(t, exported, exportHeader+`tel:+4201,sip:same,E2U+sip,100,10,300,,,,
tel:+4202,sip:new,E2U+sip,100,10,300,,,,
tel:+4203,sip:4203,E2U+sip,100,10,300,,,,
tel:+4204,sip:4204,E2U+sip,100,10,300,,,,
tel:+4206*,sip:{number},E2U+sip,100,10,300,,,,
tel:+4209,sip:untouched,E2U+sip,100,10,300,,,,
`)

	again, err := f.PrepareImport(admin, Upload{Zone: czech, Name: "n.csv", Content: []byte(exported)})
	lab.Check(t, err)
	wantEqual(t, again, &ImportPlan{Counts: numdiff.Counts{Same: 6}, Warnings: again.Warnings, zone: f.zone(czech)})
}

func TestAnExportHasOnlyTheActorsNumbers(t *testing.T) {
	f := newFixture(t)
	f.mustSet("+42061", "sip:a")
	f.mustSet("+42071", "sip:b")
	wantEqual(t, f.export(f.token("", "+4206"), czech), exportHeader+"tel:+42061,sip:a,E2U+sip,100,10,300,,,,\n")
	wantEqual(t, f.export(f.token("", "+4206"), swiss), exportHeader)
}

func TestAnImportWithFaultsChangesNothing(t *testing.T) {
	f := newFixture(t)
	f.mustChange(czech, edit("add", "2.6", "CNAME", "example.org."))
	before := f.serials()
	limited := f.token("", "+4206")
	for _, c := range []struct {
		actor Actor
		rows  string
		want  []string
	}{
		{admin, "+4201,sip:good\n+411,sip:a\n+4202,\n", []string{
			"n.csv:3: +411 is outside the zone 0.2.4.e164.arpa",
			"n.csv:4: the uri is missing",
		}},
		{limited, "+42061,sip:good\n+4207,sip:a\n+42069..+42070,sip:a\n+420*,sip:a", []string{
			"n.csv:3: +4207 is outside the token's prefix",
			"n.csv:4: +42070 is outside the token's prefix",
			"n.csv:5: +420 is outside the token's prefix",
		}},
		{admin, "+42061..+42063,sip:a", []string{"+42062 is a CNAME in 0.2.4.e164.arpa."}},
		{admin, "+4201000000..+4201100000,sip:a", []string{
			"n.csv has more than 100000 numbers; split it, or use waypost import",
		}},
	} {
		plan := f.plan(c.actor, c.rows)
		wantEqual(t, plan.Faults, c.want)
		wantEqual(t, *Explain(errOf(f.Import(c.actor, plan))), Error{Code: Invalid, Detail: c.want[0]})
	}

	many := f.plan(admin, strings.Repeat("+411,sip:a\n", maxListed+1))
	wantEqual(t, []int{len(many.Faults), many.FaultCount}, []int{maxListed, maxListed + 1})
	wantEqual(t, f.serials(), before)
}

func TestAnEmptyUploadIsNotTakenForAPath(t *testing.T) {
	f := newFixture(t)
	dir := t.TempDir()
	lab.Files{"n.csv": "number,uri\n+4201,sip:a\n"}.Write(t, dir)
	plan, err := f.PrepareImport(admin, Upload{Zone: czech, Name: dir + "/n.csv"})
	lab.Check(t, err)
	wantEqual(t, plan.Faults, []string{dir + `/n.csv:1: there is no header row with the columns "number" and "uri"`})
}

func TestAPlanGoesStaleOnlyWithItsOwnNumbers(t *testing.T) {
	f := newFixture(t)
	const rows = "+4201,sip:a\n+4202,sip:b"
	plan := f.plan(admin, rows)
	f.mustSet("+4209", "sip:other")
	wantEqual(t, f.plan(admin, rows).Tag, plan.Tag)

	f.mustSet("+4202", "sip:meanwhile")
	if f.plan(admin, rows).Tag == plan.Tag {
		t.Error("the tag has not changed")
	}
	wantEqual(t, *Explain(errOf(f.Import(admin, plan))), Error{Changed, "someone else has changed +4202 meanwhile"})
	wantEqual(t, f.uris("+4201"), nil)
}

func TestOnlyAnUnlimitedBackupHasTheAccounts(t *testing.T) {
	f := newFixture(t)
	dir := t.TempDir()
	files := func(a Actor) []string {
		backup, err := f.Backup(a, dir+"/accounts.db")
		lab.Check(t, err)
		archive := tar.NewReader(strings.NewReader(written(t, backup.WriteTar)))
		lab.Check(t, backup.Close())
		var names []string
		for {
			header, err := archive.Next()
			if errors.Is(err, io.EOF) {
				return names
			}
			lab.Check(t, err)
			names = append(names, header.Name)
		}
	}
	wantEqual(t, files(admin), []string{czech + ".db", swiss + ".db", "accounts.db", plain + ".db"})
	wantEqual(t, files(f.token(swiss, "")), []string{swiss + ".db"})
}
