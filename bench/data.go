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
	// numberSpace is the numbers +420 6xx xxx xxx.
	numberSpace = 100_000_000
	// stride has no factor in common with numberSpace, so its multiples are
	// distinct and scattered.
	stride = 61_803_399

	maxQueries = 500_000
	// maxUpdateRate is more than any server makes in a second.
	maxUpdateRate = 40_000
)

func number(i int) e164.Number {
	n, err := e164.Parse(fmt.Sprintf("+4206%08d", int64(i)*stride%numberSpace), "")
	if err != nil {
		panic(err)
	}
	return n
}

// uris differ for every number, so that no server can share them.
func uris(n e164.Number, host string) (sip, mail string) {
	return fmt.Sprintf("sip:%s@%s.example.net", n, host), fmt.Sprintf("mailto:%s@example.net", n.Digits())
}

func naptrs(n e164.Number, host string) [2]string {
	sip, mail := uris(n, host)
	return [2]string{
		`NAPTR 100 10 "u" "E2U+sip" "!^.*$!` + sip + `!" .`,
		`NAPTR 100 20 "u" "E2U+email:mailto" "!^.*$!` + mail + `!" .`,
	}
}

const firstHost = "sip"

// lines writes one line of a file.
type lines func(format string, args ...any)

// file returns once the file is on disk, or a server's first fsync would pay for it.
func (b *bench) file(write func(lines)) (path string) {
	f, err := os.Create(filepath.Join(b.TempDir(), "data"))
	lab.Check(b, err)
	w := bufio.NewWriterSize(f, 1<<20)
	write(func(format string, args ...any) { _, _ = fmt.Fprintf(w, format+"\n", args...) }) // Flush has the error
	lab.Check(b, w.Flush())
	lab.Check(b, f.Sync())
	lab.Check(b, f.Close())
	return f.Name()
}

func writeZone(line lines, count int) {
	line("$TTL 300\n@ SOA ns.example.net. hostmaster.example.net. 1 3600 600 86400 60\n@ NS ns.example.net.")
	for i := range count {
		n := number(i)
		name, records := n.Name(origin), naptrs(n, firstHost)
		line("%s %s\n%s %s", name, records[0], name, records[1])
	}
}

func (b *bench) tableFile(count int) string {
	return b.file(func(line lines) {
		line("number,uri,preference")
		for i := range count {
			n := number(i)
			sip, mail := uris(n, firstHost)
			line("%s,%s,10\n%s,%s,20", n, sip, n, mail)
		}
	})
}

func (b *bench) queryFile(count int) string {
	random := rand.New(rand.NewPCG(1, 1))
	return b.file(func(line lines) {
		for range min(maxQueries, 10*count) {
			line("%s NAPTR", number(random.IntN(count)).Name(origin))
		}
	})
}

func writeAdds(line lines, n e164.Number, host string) {
	for _, record := range naptrs(n, host) {
		line("add %s 300 %s", n.Name(origin), record)
	}
}

// ports is a file of updates. Each replaces the records of a random number, with a host that no
// other update has.
type ports struct {
	file  string
	first e164.Number
	mark  string // starts every host of this file
}

func (b *bench) ports(count, updates int) ports {
	b.portFiles++
	random := rand.New(rand.NewPCG(2, b.portFiles))
	p := ports{first: number(random.IntN(count)), mark: fmt.Sprintf("%x-", b.portFiles)}
	p.file = b.file(func(line lines) {
		for i, n := 0, p.first; i < updates; i, n = i+1, number(random.IntN(count)) {
			line("%s\ndelete %s NAPTR", origin, n.Name(origin))
			writeAdds(line, n, fmt.Sprintf("%s%x", p.mark, i))
			line("send")
		}
	})
	return p
}
