package cluster

import (
	"crypto/rand"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A narrowLink carries connections to a server at a limited rate in each direction.
type narrowLink struct {
	Addr string
	// Down makes the link drop its connections, and refuse new ones.
	Down atomic.Bool

	bytesPerSecond int
}

func newNarrowLink(t *testing.T, server string, bitsPerSecond int) *narrowLink {
	listener, err := net.Listen("tcp", lab.Loopback(0))
	lab.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	l := &narrowLink{Addr: listener.Addr().String(), bytesPerSecond: bitsPerSecond / 8}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil {
				_ = near.Close()
				continue
			}
			go l.carry(near, far)
			go l.carry(far, near)
		}
	}()
	return l
}

func (l *narrowLink) carry(from, to net.Conn) {
	defer from.Close()
	defer to.Close()
	buffer := make([]byte, l.bytesPerSecond/50)
	for {
		n, err := from.Read(buffer)
		if err != nil || l.Down.Load() {
			return
		}
		time.Sleep(time.Duration(n) * time.Second / time.Duration(l.bytesPerSecond))
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}

// bulky returns an update of about 50 KB that does not shrink much.
func bulky(t *testing.T, label string) *dns.Msg {
	var records []string
	for i := range 25 {
		record := fmt.Sprintf("%s-%d.%s 300 TXT", label, i, origin)
		for range 74 {
			record += " " + rand.Text()
		}
		records = append(records, record)
	}
	return lab.Addition(t, origin, records...)
}

func TestAPrimaryOnASlowLinkCatchesUp(t *testing.T) {
	for name, c := range map[string]struct{ bitsPerSecond, updates int }{
		"5 MB at 20 Mbit":    {20_000_000, 100},
		"200 KB at 128 kbit": {131_072, 4},
	} {
		t.Run(name, func(t *testing.T) {
			e := startEtcd(t)
			catchUpOverLink(t, e.Addr, c.bitsPerSecond, c.updates)
		})
	}
}

func catchUpOverLink(t *testing.T, etcd string, bitsPerSecond, updates int) {
	near := node(t, etcd)
	far := node(t, newNarrowLink(t, etcd, bitsPerSecond).Addr)
	together(near, far)
	far.Stop()
	for _, label := range numbered("missed", updates) {
		near.Update(bulky(t, label))
	}
	far.Start().AwaitSerial(origin, serialOf(near))
	insist(t, far, "after")
	agree(t, near, far)
}

// The update takes three seconds to send, in which a busy neighbour takes its sender for dead.
func TestALargeUpdateGetsThroughASlowLinkBesideABusyPrimary(t *testing.T) {
	e := startEtcd(t)
	near := node(t, e.Addr)
	far := node(t, newNarrowLink(t, e.Addr, 131_072).Addr)
	together(near, far)

	var done atomic.Bool
	var neighbour sync.WaitGroup
	neighbour.Go(func() {
		for i := 0; i < 1000 && !done.Load(); i++ {
			_, _ = near.Try("tcp", lab.Sign(addition(t, fmt.Sprint("busy", i))), lab.Patience)
			time.Sleep(time.Second / 2)
		}
	})
	defer neighbour.Wait()
	defer done.Store(true)

	update := bulky(t, "large")
	far.Await("the update", func() bool { return far.Exchange("tcp", lab.Sign(update.Copy())).Rcode == dns.RcodeSuccess })
	near.Await("its records", func() bool {
		return len(near.Exchange("tcp", lab.Question("large-0."+origin, dns.TypeTXT)).Answer) == 1
	})
}

func TestAZoneIsSeededAndLoadedOverASlowLink(t *testing.T) {
	e := startEtcd(t)
	file := lab.Apex + strings.Join(lab.Texts(append(bulky(t, "a").Ns, bulky(t, "b").Ns...)), "\n") + "\n"
	first := node(t, newNarrowLink(t, e.Addr, 131_072).Addr).With(lab.Files{origin + "zone": file})
	together(first)
	second := node(t, newNarrowLink(t, e.Addr, 131_072).Addr)
	together(second)
	agree(t, first, second)
	lab.Equal(t, "the count of records", len(second.Contents(origin)), 52)
}
