package cluster

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	registers = 4
	// maxOperations bounds a client of a history.
	maxOperations = 100_000
)

// An operation is an update of one register, which is a TXT record. One that writes also
// adds a name of its own, so the zone tells in the end whether it was applied.
type operation struct {
	register      int
	expect, write string // either may be empty
	rcode         int    // -1 with no reply
	call, reply   time.Duration
}

func (o operation) message(t *testing.T) *dns.Msg {
	text := func(value string) []dns.RR {
		return lab.RRs(t, fmt.Sprintf("register%d.%s 300 TXT %s", o.register, origin, value))
	}
	m := new(dns.Msg).SetUpdate(origin)
	if o.expect != "" {
		m.Used(text(o.expect))
	}
	if o.write != "" {
		m.RemoveRRset(text("x"))
		m.Insert(append(text(o.write), lab.RRs(t, o.write+"."+origin+" 300 TXT applied")...))
	}
	return lab.Sign(m)
}

func (o operation) unclear() bool { return o.rcode != dns.RcodeSuccess && o.rcode != dns.RcodeNXRrset }

// A history is clients that race for the registers.
type history struct {
	t       *testing.T
	start   time.Time
	stopped atomic.Bool
	clients sync.WaitGroup
	// Acknowledged counts the writes that have succeeded.
	Acknowledged atomic.Int64

	mu         sync.Mutex
	operations []operation
	latest     [registers]string
}

// race starts a client for each address.
func race(t *testing.T, pause time.Duration, addresses ...string) *history {
	h := &history{t: t, start: time.Now()}
	t.Cleanup(h.stop)
	for id, address := range addresses {
		h.clients.Go(func() {
			random := rand.New(rand.NewPCG(8, uint64(id)))
			for n := 0; n < maxOperations && !h.stopped.Load(); n++ {
				o := operation{register: random.IntN(registers), write: fmt.Sprintf("w%d-%d", id, n), rcode: -1}
				h.mu.Lock()
				// Most expect what has just been written, maybe at another primary.
				if kind := random.IntN(4); kind > 0 && h.latest[o.register] != "" {
					o.expect = h.latest[o.register]
					if kind == 1 {
						o.write = ""
					}
				}
				h.mu.Unlock()
				time.Sleep(pause + h.send(o, address))
			}
		})
	}
	return h
}

func (h *history) send(o operation, address string) (backOff time.Duration) {
	o.call = time.Since(h.start)
	if reply, err := (lab.Client{Addr: address}).Try("tcp", o.message(h.t), updateTimeout); err == nil {
		o.rcode = reply.Rcode
	}
	o.reply = time.Since(h.start)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.operations = append(h.operations, o)
	if o.rcode == dns.RcodeSuccess && o.write != "" {
		h.latest[o.register] = o.write
		h.Acknowledged.Add(1)
	} else if o.unclear() {
		return 100 * time.Millisecond
	}
	return 0
}

func (h *history) stop() {
	h.stopped.Store(true)
	h.clients.Wait()
}

// progress waits for more writes.
func (h *history) progress(writes int64) {
	h.t.Helper()
	goal := h.Acknowledged.Load() + writes
	lab.Eventually(h.t, "updates to succeed", func() bool { return h.Acknowledged.Load() >= goal })
}

var model = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		o := input.(operation)
		if holds := o.expect == "" || o.expect == state; o.rcode == dns.RcodeNXRrset || !holds || o.write == "" {
			return holds == (o.rcode != dns.RcodeNXRrset), state
		}
		return true, o.write
	},
}

// check takes the zone as it is after stop, and returns how many writes it has.
func (h *history) check(contents []string) (applied int) {
	h.t.Helper()
	written, final := map[string]bool{}, map[string]string{}
	for _, record := range contents {
		label, _, _ := strings.Cut(record, ".")
		if _, value, found := strings.Cut(record, ` TXT "`); found {
			written[label], final[label] = true, strings.TrimSuffix(value, `"`)
		}
	}
	var byRegister [registers][]porcupine.Operation
	for _, o := range h.operations {
		if !o.unclear() && o.write != "" && written[o.write] != (o.rcode == dns.RcodeSuccess) {
			h.t.Errorf("%+v is lost, or was applied though it failed", o)
		}
		if written[o.write] {
			applied++
		}
		if o.unclear() {
			if !written[o.write] {
				continue
			}
			o.reply = math.MaxInt64
		}
		byRegister[o.register] = append(byRegister[o.register], porcupine.Operation{Input: o, Call: int64(o.call), Return: int64(o.reply)})
	}
	for i, operations := range byRegister {
		end := int64(time.Since(h.start))
		operations = append(operations, porcupine.Operation{Input: operation{expect: final[fmt.Sprint("register", i)]}, Call: end, Return: end + 1})
		if result := porcupine.CheckOperationsTimeout(model, operations, lab.Patience); result != porcupine.Ok || len(operations) < 10 {
			h.t.Errorf("the %d operations on register %d are %s", len(operations), i, result)
		}
	}
	return applied
}

// The checker itself must see a prerequisite that fails on a stale copy.
func TestTheModelRefusesAStaleFailure(t *testing.T) {
	if porcupine.CheckOperations(model, []porcupine.Operation{
		{Input: operation{write: "a"}, Call: 0, Return: 1}, {Input: operation{expect: "a", rcode: dns.RcodeNXRrset}, Call: 2, Return: 3},
	}) {
		t.Error("it passes")
	}
}
