//go:build linux

package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	origin = "e164.arpa."
	// zoneFileName is what lab.Primary calls the zone's file.
	zoneFileName = origin + "zone"
	// firstHost is the SIP host of every number that has not been ported.
	firstHost = "sip"

	// numberSpace is the count of the numbers +420 6xx xxx xxx.
	numberSpace = 100_000_000
	// stride has no factor in common with numberSpace, so its multiples are
	// distinct and scattered.
	stride = 61_803_399

	// A file of queries has queriesPerNumber for each number of its zone, up to maxQueries.
	queriesPerNumber = 10
	maxQueries       = 500_000
	// maxUpdateRate is more than any server makes in a second.
	maxUpdateRate = 40_000

	writeBufferBytes = 1 << 20
)

// number returns the number with an index. A zone of n numbers has those with an index below n.
func number(i int) e164.Number {
	n, err := e164.Parse(fmt.Sprintf("+4206%08d", int64(i)*stride%numberSpace), "")
	if err != nil {
		panic(err)
	}
	return n
}

// uris returns the two URIs of a number. They differ for every number, but only by its digits.
func uris(n e164.Number, host string) (sip, mail string) {
	return fmt.Sprintf("sip:%s@%s.example.net", n, host), fmt.Sprintf("mailto:%s@example.net", n.Digits())
}

// naptrs returns the type and data of a number's two records.
func naptrs(n e164.Number, host string) [2]string { return naptrsOf(uris(n, host)) }

func naptrsOf(sip, mail string) [2]string {
	return [2]string{
		`NAPTR 100 10 "u" "E2U+sip" "!^.*$!` + sip + `!" .`,
		`NAPTR 100 20 "u" "E2U+email:mailto" "!^.*$!` + mail + `!" .`,
	}
}

// recordsOf returns a number's records in the form of lab.Texts, in sorted order.
func recordsOf(n e164.Number, host string) []string {
	ownerAndTTL := n.Name(origin) + " 300 "
	data := naptrs(n, host)
	return []string{ownerAndTTL + data[0], ownerAndTTL + data[1]}
}

// A lineWriter formats one line of a file, and ends it.
type lineWriter func(format string, args ...any)

// file writes a temporary file, and returns its path. It waits until the file is on disk, or a server's
// first fsync would pay for it.
func (b *bench) file(write func(lineWriter)) string {
	f, err := os.Create(filepath.Join(b.TempDir(), "data"))
	lab.Check(b, err)
	buffer := bufio.NewWriterSize(f, writeBufferBytes)
	write(func(format string, args ...any) {
		_, _ = fmt.Fprintf(buffer, format+"\n", args...) // Flush reports any error.
	})
	lab.Check(b, buffer.Flush())
	lab.Check(b, f.Sync())
	lab.Check(b, f.Close())
	return f.Name()
}

// syncDisks writes out all that is cached, so that the next measurement does not pay for it.
func (b *bench) syncDisks() { lab.Command{}.Run(b, "sync") }

// zoneFile returns the path of a zone file with a count of numbers. Each size is written only once.
func (b *bench) zoneFile(count int) string {
	if path, found := b.zoneFiles[count]; found {
		return path
	}
	b.zoneFiles[count] = b.zoneFileWith(count, func(i int) [2]string { return naptrs(number(i), firstHost) })
	return b.zoneFiles[count]
}

// zoneFileWith writes a zone file, given the records of the number with each index.
func (b *bench) zoneFileWith(count int, recordsAt func(int) [2]string) string {
	return b.file(func(line lineWriter) {
		line("$TTL 300")
		line("@ SOA ns.example.net. hostmaster.example.net. 1 3600 600 86400 60")
		line("@ NS ns.example.net.")
		for i := range count {
			name := number(i).Name(origin)
			for _, record := range recordsAt(i) {
				line("%s %s", name, record)
			}
		}
	})
}

// tableFile returns the path of a CSV file with the same records as zoneFile.
func (b *bench) tableFile(count int) string {
	return b.file(func(line lineWriter) {
		line("number,uri,preference")
		for i := range count {
			n := number(i)
			sip, mail := uris(n, firstHost)
			line("%s,%s,10", n, sip)
			line("%s,%s,20", n, mail)
		}
	})
}

// queryFile returns the path of a file for dnsperf that asks for random numbers of a zone of some size.
func (b *bench) queryFile(count int) string {
	random := rand.New(rand.NewPCG(1, 1))
	return b.file(func(line lineWriter) {
		for range min(maxQueries, queriesPerNumber*count) {
			line("%s NAPTR", number(random.IntN(count)).Name(origin))
		}
	})
}

// writeAdds writes the lines with which an update of dnsperf adds a number's records.
func writeAdds(line lineWriter, n e164.Number, host string) {
	for _, record := range recordsOf(n, host) {
		line("add %s", record)
	}
}

// A portingFile is a file of updates for dnsperf. Each ports a random number: it replaces the number's
// records, with a host that no other update has.
type portingFile struct {
	path string
	// first is the number that the first update ports.
	first e164.Number
	// hostPrefix starts every host of this file, and none of another.
	hostPrefix string
}

// portings writes a file with some updates, for a zone with a count of numbers.
func (b *bench) portings(count, updates int) portingFile {
	b.portingFiles++
	random := rand.New(rand.NewPCG(2, b.portingFiles))
	first := number(random.IntN(count))
	hostPrefix := fmt.Sprintf("%x-", b.portingFiles)

	path := b.file(func(line lineWriter) {
		n := first
		for i := range updates {
			line(origin)
			line("delete %s NAPTR", n.Name(origin))
			writeAdds(line, n, fmt.Sprintf("%s%x", hostPrefix, i))
			line("send")
			n = number(random.IntN(count))
		}
	})
	return portingFile{path: path, first: first, hostPrefix: hostPrefix}
}
