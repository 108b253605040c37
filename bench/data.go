package main

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

const (
	origin = "e164.arpa."
	// numberSpace is the numbers +420 6xx xxx xxx.
	numberSpace = 100_000_000
	// stride has no factor in common with numberSpace, so its multiples are
	// distinct and scattered.
	stride = 61_803_399

	maxQueries = 500_000
	maxUpdates = 300_000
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

func zoneFile(count int) string {
	var b strings.Builder
	b.WriteString("$TTL 300\n@ SOA ns.example.net. hostmaster.example.net. 1 3600 600 86400 60\n@ NS ns.example.net.\n")
	for i := range count {
		n := number(i)
		for _, record := range naptrs(n, firstHost) {
			fmt.Fprintln(&b, n.Name(origin), record)
		}
	}
	return b.String()
}

func tableFile(count int) string {
	var b strings.Builder
	b.WriteString("number,uri,preference\n")
	for i := range count {
		n := number(i)
		sip, mail := uris(n, firstHost)
		fmt.Fprintf(&b, "%s,%s,10\n%s,%s,20\n", n, sip, n, mail)
	}
	return b.String()
}

func queryFile(count int) string {
	var b strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	for range maxQueries {
		fmt.Fprintln(&b, number(random.IntN(count)).Name(origin), "NAPTR")
	}
	return b.String()
}

// updateFile ports random numbers: each update replaces a number's records, with
// a host that no other update of any run has.
func updateFile(count int, run uint64) string {
	var b strings.Builder
	random := rand.New(rand.NewPCG(2, run))
	for i := range maxUpdates {
		n := number(random.IntN(count))
		name := n.Name(origin)
		fmt.Fprintf(&b, "%s\ndelete %s NAPTR\n", origin, name)
		for _, record := range naptrs(n, fmt.Sprintf("%x-%x", run, i)) {
			fmt.Fprintln(&b, "add", name, 300, record)
		}
		b.WriteString("send\n")
	}
	return b.String()
}
