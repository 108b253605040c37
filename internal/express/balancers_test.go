package express

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"
	"github.com/pires/go-proxyproto"

	"github.com/waypost-dns/waypost/internal/lab"
)

// proxyHeader returns a header that another library has written, with an extension after its addresses.
func proxyHeader(t *testing.T, client string) []byte {
	t.Helper()
	address := net.UDPAddrFromAddrPort(netip.MustParseAddrPort(client))
	header := proxyproto.HeaderProxyFromAddrs(2, address, address)
	lab.Check(t, header.SetTLVs([]proxyproto.TLV{{Type: proxyproto.PP2_TYPE_NOOP, Value: make([]byte, 5000)}}))
	packed, err := header.Format()
	lab.Check(t, err)
	return packed
}

func askAfterHeader(t *testing.T, network, address string, header []byte) int {
	t.Helper()
	conn, err := dns.Dial(network, address)
	lab.Check(t, err)
	defer conn.Close()
	lab.Check(t, conn.SetDeadline(time.Now().Add(lab.Patience)))
	message := pack(t, lab.Question("ns.plain.test.", dns.TypeA))
	if network == "tcp" {
		message = appendWithLength(nil, message)
	}
	_, err = conn.Conn.Write(slices.Concat(header, message))
	lab.Check(t, err)
	reply, err := conn.ReadMsg()
	lab.Check(t, err)
	return reply.Rcode
}

func TestOnlyListedBalancersNameTheClient(t *testing.T) {
	const rules = "acl {\nallow net 10.0.0.1 fd00::1\nblock\n}\n"
	health, err := (&proxyproto.Header{Version: 2, Command: proxyproto.LOCAL}).Format()
	lab.Check(t, err)

	for listed, forFriends := range map[string]int{"127.0.0.0/8": dns.RcodeSuccess, "10.9.0.0/16": dns.RcodeRefused} {
		site := startBlocks(t, zones, []string{"proxyproto {\nallow " + listed + "\n}\n" + rules + live("")})
		for _, open := range []func(string) ([]socket, error){openSockets, openPlain} {
			address := lab.Loopback(serve(t, site, "127.0.0.1", open))
			for _, network := range []string{"udp", "tcp", "udp"} {
				got := []int{
					askAfterHeader(t, network, address, proxyHeader(t, "10.0.0.1:99")),
					askAfterHeader(t, network, address, proxyHeader(t, "[fd00::1]:99")),
					askAfterHeader(t, network, address, proxyHeader(t, "10.0.0.2:99")),
					askAfterHeader(t, network, address, health),
					askAfterHeader(t, network, address, nil),
				}
				want := []int{forFriends, forFriends, dns.RcodeRefused, dns.RcodeRefused, dns.RcodeRefused}
				lab.Equal(t, "the rcodes over "+network+" with "+listed, got, want)
			}
		}
	}
}

func TestBrokenAndRejectedHeaders(t *testing.T) {
	site := startBlocks(t, zones, []string{"proxyproto {\nallow 127.0.0.0/8\ndefault reject\n}\n" + live("")})
	header := proxyHeader(t, "[fd00::1]:99")
	datagram := append(slices.Clone(header), "request"...)

	request, _ := site.Balancers.unwrap(datagram, netip.MustParseAddrPort("10.0.0.9:1"))
	lab.Equal(t, "what is left of a stranger's datagram", string(request), "")
	for length := 16; length <= len(header); length += 7 {
		request, _ = site.Balancers.unwrap(datagram[:length], testClient)
		lab.Equal(t, "what is left of half a header", string(request), "")
	}
	for mutant := range lab.Mutants(rand.New(rand.NewPCG(20, 3)), datagram[:60], 2000) {
		if _, client := site.Balancers.unwrap(mutant, testClient); !client.IsValid() {
			t.Fatalf("%x comes from nobody", mutant)
		}
	}
	expectNoAllocations(t, "a header", func() { site.Balancers.unwrap(datagram, testClient) })
}
