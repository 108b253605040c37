package express

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/waypost-dns/waypost/internal/base/tuning"
)

// socketBufferBytes holds some thousands of queries. The system may allow less.
const socketBufferBytes = 4 << 20

// A batchSocket reads and writes many datagrams with one system call, and blocks in the kernel. It stays
// out of Go's poller, which would cost three more system calls each time that the socket runs dry.
type batchSocket struct {
	fd    int
	local netip.AddrPort

	mu sync.Mutex
	// pendingReplies is the replies to updates that are about to leave together.
	pendingReplies []mmsghdr
}

// openSockets opens a socket for each core.
func openSockets(address string) ([]socket, error) {
	var sockets []socket
	for range tuning.Cores() {
		s, err := openSocket(address)
		if err != nil {
			for _, opened := range sockets {
				opened.close()
			}
			return nil, fmt.Errorf("listen udp %s: %w", address, err)
		}
		tuning.AddReaders(1)
		sockets = append(sockets, s)
	}
	return sockets, nil
}

// openSocket binds an address. One with no host is for both families, or for IPv4 on a system without IPv6.
func openSocket(address string) (*batchSocket, error) {
	if !strings.HasPrefix(address, ":") {
		return bind(address, false)
	}
	s, err := bind("[::]"+address, true)
	if errors.Is(err, unix.EAFNOSUPPORT) {
		return bind("0.0.0.0"+address, true)
	}
	return s, err
}

func bind(address string, wildcard bool) (*batchSocket, error) {
	local, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	family, sockaddr := toSockaddr(local)
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}

	for _, option := range optionalSettings {
		_ = option.set(fd)
	}
	for _, option := range requiredSettings(family, wildcard) {
		err = errors.Join(err, option.set(fd))
	}
	if err == nil {
		err = unix.Bind(fd, sockaddr)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &batchSocket{fd: fd, local: local}, nil
}

func toSockaddr(address netip.AddrPort) (family int, sockaddr unix.Sockaddr) {
	ip := address.Addr()
	port := int(address.Port())
	if ip.Is4() {
		return unix.AF_INET, &unix.SockaddrInet4{Port: port, Addr: ip.As4()}
	}
	return unix.AF_INET6, &unix.SockaddrInet6{Port: port, Addr: ip.As16(), ZoneId: interfaceIndex(ip.Zone())}
}

// interfaceIndex reads the zone of an IPv6 address, which is a name or a number. It returns 0 for none.
func interfaceIndex(zone string) uint32 {
	if found, err := net.InterfaceByName(zone); err == nil {
		return uint32(found.Index)
	}
	index, _ := strconv.Atoi(zone)
	return uint32(index)
}

type socketOption struct {
	level int
	name  int
	value int
}

func (o socketOption) set(fd int) error { return unix.SetsockoptInt(fd, o.level, o.name, o.value) }

// optionalSettings may fail. A socket for IPv4 refuses the one for IPv6, for example.
var optionalSettings = []socketOption{
	{unix.SOL_SOCKET, unix.SO_RCVBUF, socketBufferBytes},
	{unix.SOL_SOCKET, unix.SO_SNDBUF, socketBufferBytes},
	// Forged ICMP must not be able to make replies fragment.
	{unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_OMIT},
	{unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_OMIT},
}

// requiredSettings returns the options without which a socket would not work. One on the wildcard
// address must learn which address each request was sent to, so that the reply can leave from there.
func requiredSettings(family int, wildcard bool) []socketOption {
	shareAddress := socketOption{unix.SOL_SOCKET, unix.SO_REUSEPORT, 1}
	switch {
	case !wildcard:
		return []socketOption{shareAddress}
	case family == unix.AF_INET:
		return []socketOption{shareAddress, {unix.IPPROTO_IP, unix.IP_PKTINFO, 1}}
	default:
		return []socketOption{
			shareAddress,
			{unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0},
			{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1},
		}
	}
}

func (s *batchSocket) stop() {
	// The kernel objects that the socket is not connected, but wakes the reader all the same.
	_ = unix.Shutdown(s.fd, unix.SHUT_RD)
}

func (s *batchSocket) close() {
	// Nothing is left to write, so closing can lose nothing.
	_ = unix.Close(s.fd)
	tuning.AddReaders(-1)
}
