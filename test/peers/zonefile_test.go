//go:build peers

package peers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestZoneFilesReadAsInBIND(t *testing.T) {
	const soa = "@ IN SOA ns.invalid. h.invalid. ( 2026010100 ; serial\n 1H 15m 2w1d 1h30M )\n\tNS ns.invalid.\n"
	for name, text := range map[string]string{
		"TTLs":      "$ttl 1D\n" + soa + "a 1w IN A 192.0.2.1\n  IN 1W TXT x\n  mx 1 @\n$TTL 0\nb in a 192.0.2.2",
		"no $TTL":   soa + "a A 192.0.2.1\n$GENERATE 1-2 b$ A 192.0.2.$\n",
		"last TTL":  strings.Replace(soa, "IN", "77", 1) + "a 5 A 192.0.2.1\nb A 192.0.2.1\n$GENERATE 1-2 c$ A 192.0.2.$\n",
		"dump":      "$DATE 20200101000000\n$TTL 5\n" + soa + "a TXT x\n",
		"origins":   "$TTL 5\n" + soa + "$ORIGIN sub\na CNAME @\n$ORIGIN .\nb.example.org MX 1 x\n",
		"includes":  "$TTL 5\n" + soa + "a TXT x\n$INCLUDE \"parts/with space\" ns ; comment\n  MX 1 b\n$INCLUDE parts/outer\n",
		"type text": "$TTL 5\n" + soa + `a TXT unquoted "a;b" "q\"\\\065"` + "\n  TYPE65280 \\# 2 ab cd\n  CLASS1 TYPE1 \\# 4 c0000201\n  CAA 0 issue \"x\\\\y\"\n",
		"generate": "$TTL 5\n" + soa + `first TXT x
$GENERATE 1-9/4 a${10,4,x} A 192.0.2.${-1}
  MX 1 inherits-its-owner
$generate 8-10 b${0,3}.${0,0,o}.${7,1,X} 1h IN CNAME $.0/25
$GENERATE 1-2 c$ MX "$ mail$"
$GENERATE 1-2 d$ SRV "0 0 506$ sip$" ; comment
$GENERATE 1-2 e\$$\.x TXT "\"a $\" \"$$\""
$GENERATE 254-257 ${0,0,n}.f PTR ${0,7,N}.g
$GENERATE 1-2 $.h NAPTR "1 1 \"u\" \"E2U+sip\" \"!^.*\$!sip:$@x!\" ."
$GENERATE 0-70000 i$ TXT x$
`,
	} {
		dir := t.TempDir()
		lab.Check(t, os.Mkdir(filepath.Join(dir, "parts"), 0o755))
		lab.Files{"zone": text, "parts/with space": "@ TXT y\n", "parts/outer": "$INCLUDE parts/inner\n", "parts/inner": "$ORIGIN in\nz TXT z"}.Write(t, dir)
		in := lab.Command{Dir: dir}
		compile := func(file string) []string {
			in.Run(t, "named-compilezone", "-q", "-i", "none", "-k", "ignore", "-o", "out", origin, file)
			return strings.Split(lab.ReadFile(t, dir, "out"), "\n")
		}
		lab.Files{"ours": in.Run(t, lab.Binary(t, "waypost"), "zone", "export", "--origin", origin, "zone")}.Write(t, dir)
		if got, want := compile("ours"), compile("zone"); strings.Join(got, "\n") != strings.Join(want, "\n") {
			t.Errorf("%s:\n%s", name, onlyInOne(got[:min(len(got), 100)], want[:min(len(want), 100)]))
		}
	}
}
