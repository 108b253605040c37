//go:build peers

package peers

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// A compiled is what named-compilezone has made of a file.
type compiled struct {
	// records is nil if it has refused the file.
	records []zone.Record
	output  string
}

// compile has BIND read the file "zone" in a directory. All checks that are not about syntax are off.
func compile(t *testing.T, dir string) compiled {
	t.Helper()
	command := strings.Fields("named-compilezone -i none -k ignore -m ignore -M ignore -n ignore -r ignore " +
		"-S ignore -T ignore -W ignore -F raw -o raw " + origin + " zone")
	output, err := lab.Command{Dir: dir}.Try(command...)
	if err != nil {
		return compiled{output: output}
	}
	return compiled{records: readRaw(lab.ReadFile(t, dir, "raw")), output: output}
}

// readRaw reads a zone in BIND's raw format, which has the bytes of each record as they are served.
func readRaw(raw string) (records []zone.Record) {
	take := func(n int) string {
		taken := raw[:n]
		raw = raw[n:]
		return taken
	}
	take16 := func() uint16 { return binary.BigEndian.Uint16([]byte(take(2))) }
	take32 := func() uint32 { return binary.BigEndian.Uint32([]byte(take(4))) }

	take(24) // The file's header.
	for raw != "" {
		take(6) // The RRset's length and class.
		rrtype := take16()
		take16() // The covered type.
		ttl := take32()
		count := take32()
		owner := zone.Name(take(int(take16())))
		for range count {
			records = append(records, zone.Record{Owner: owner, Type: rrtype, TTL: ttl, Data: take(int(take16()))})
		}
	}
	return records
}

var (
	messagePattern = regexp.MustCompile(`(?m)^(?:[$\w]+: )?([\w/]+):(\d+): (.*)$`)
	// warningPattern matches the messages that are not about syntax.
	warningPattern = regexp.MustCompile(`TTL set to prior|no TTL specified; using|using RFC1035|ignoring out-of-zone|` +
		`invalid NS owner name|MAXTTL|signature has expired|old style DNSSEC|inherited owner|does not end with newline`)
)

// A complaint is a message with which BIND refuses a line.
type complaint struct {
	file string
	line int
	text string
}

func (c compiled) complaints() (all []complaint) {
	for _, match := range messagePattern.FindAllStringSubmatch(c.output, -1) {
		line, _ := strconv.Atoi(match[2])
		if !warningPattern.MatchString(match[3]) {
			all = append(all, complaint{file: match[1], line: line, text: match[3]})
		}
	}
	return all
}

// exactly returns a line for each record that shows its very bytes, in order. Owners are in lower case,
// since servers differ in which spelling they keep.
func exactly(records []zone.Record) []string {
	lines := make([]string, len(records))
	for i, r := range records {
		lines[i] = fmt.Sprintf("%s %d %s %x", r.Owner.Lower(), r.TTL, rdata.TypeName(r.Type), r.Data)
	}
	slices.Sort(lines)
	return lines
}
