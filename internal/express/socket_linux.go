package express

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

// receiveBuffer holds some thousands of queries. The system may allow less.
const receiveBuffer = 4 << 20

// A batchSocket blocks in the kernel. It stays out of Go's poller, which would cost three
// more system calls each time that it runs dry.
type batchSocket struct {
	fd    int
	local netip.AddrPort

	mu   sync.Mutex
	late []mmsghdr
}

// spareThreads is for the goroutines of a burst of updates, which would otherwise take the
// places that are meant for the sockets.
const spareThreads = 8

// threads has Go run one more goroutine at a time for each socket. So a query waits only
// for the kernel, and not for a goroutine that loads or signs a zone.
var threads struct {
	sync.Mutex
	cores, sockets int
}

func addThreads(count int) (cores int) {
	threads.Lock()
	defer threads.Unlock()
	if threads.cores == 0 {
		threads.cores = runtime.GOMAXPROCS(0)
	}
	threads.sockets += count
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(threads.cores + threads.sockets + spareThreads*min(1, threads.sockets))
	}
	return threads.cores
}

func openSockets(address string) (sockets []socket, err error) {
	for range addThreads(0) {
		s, err := openSocket(address)
		if err != nil {
			for _, s := range sockets {
				s.close()
			}
			return nil, fmt.Errorf("listen udp %s: %w", address, err)
		}
		addThreads(1)
		sockets = append(sockets, s)
	}
	return sockets, nil
}

func openSocket(address string) (*batchSocket, error) {
	wildcard := address[0] == ':'
	if !wildcard {
		return bind(address, false)
	}
	s, err := bind("[::]"+address, true)
	if errors.Is(err, unix.EAFNOSUPPORT) {
		return bind("0.0.0.0"+address, true)
	}
	return s, err
}

func bind(address string, wildcard bool) (s *batchSocket, err error) {
	s = &batchSocket{}
	s.local, err = netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	type option struct{ level, name, value int }
	var (
		ip, port               = s.local.Addr(), int(s.local.Port())
		family                 = unix.AF_INET6
		name     unix.Sockaddr = &unix.SockaddrInet6{Port: port, Addr: ip.As16(), ZoneId: interfaceOf(ip.Zone())}
		// Forged ICMP must not be able to make replies fragment.
		wishes = []option{{unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer}, {unix.SOL_SOCKET, unix.SO_SNDBUF, receiveBuffer},
			{unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_OMIT}, {unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_OMIT}}
		needs = []option{{unix.SOL_SOCKET, unix.SO_REUSEPORT, 1}}
	)
	if ip.Is4() {
		family, name = unix.AF_INET, &unix.SockaddrInet4{Port: port, Addr: ip.As4()}
	}
	if wildcard && ip.Is4() {
		needs = append(needs, option{unix.IPPROTO_IP, unix.IP_PKTINFO, 1})
	} else if wildcard {
		needs = append(needs, option{unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0}, option{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1})
	}
	s.fd, err = unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	for _, o := range wishes {
		_ = unix.SetsockoptInt(s.fd, o.level, o.name, o.value)
	}
	for _, o := range needs {
		err = errors.Join(err, unix.SetsockoptInt(s.fd, o.level, o.name, o.value))
	}
	if err == nil {
		err = unix.Bind(s.fd, name)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(s.fd))
	}
	return s, nil
}

func interfaceOf(zone string) uint32 {
	if found, err := net.InterfaceByName(zone); err == nil {
		return uint32(found.Index)
	}
	index, _ := strconv.Atoi(zone) // 0 is none
	return uint32(index)
}

// stop wakes the reader, though the kernel says that the socket is not connected.
func (s *batchSocket) stop() { _ = unix.Shutdown(s.fd, unix.SHUT_RD) }

func (s *batchSocket) close() {
	_ = unix.Close(s.fd) // nothing is left to write
	addThreads(-1)
}
