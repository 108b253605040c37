//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/waypost-dns/waypost/internal/lab"
)

// A path is the way to one host.
type path struct {
	roundTrip time.Duration
	// megabits is the bandwidth in each direction, for a second.
	megabits float64
}

// mirrors has the path to each mirror of a site, the best first. Only some sites list the last one.
var mirrors = [...]path{
	{roundTrip: 20 * time.Millisecond, megabits: 16},
	{roundTrip: 35 * time.Millisecond, megabits: 12},
	{roundTrip: 60 * time.Millisecond, megabits: 10},
	{roundTrip: 110 * time.Millisecond, megabits: 6},
	{roundTrip: 180 * time.Millisecond, megabits: 4},
	{roundTrip: 260 * time.Millisecond, megabits: 2.4},
	{roundTrip: 8 * time.Millisecond, megabits: 3},
}

// These are indexes of mirrors.
const (
	bestMirror       = 0
	secondBestMirror = 1
	narrowMirror     = len(mirrors) - 1
)

// toUpstream is the path to the server of the mirrors' zone.
var toUpstream = path{roundTrip: 10 * time.Millisecond, megabits: 100}

const (
	// nearAddress is that of the clients and resolvers.
	nearAddress = "192.0.2.1"
	// farNetwork holds all the sites. It has farAddresses addresses, from firstFarAddress on.
	farNetwork      = "198.18.0.0/15"
	firstFarAddress = 198<<24 | 18<<16
	farAddresses    = 1 << 17

	// siteSize is the count of a site's addresses. They are for its mirrors and, in site 0, for the
	// upstream server.
	siteSize = 8
	maxSites = farAddresses / siteSize
)

// address returns the address of one of a site's hosts.
func address(site, host int) netip.Addr {
	var bytes [4]byte
	binary.BigEndian.PutUint32(bytes[:], uint32(firstFarAddress+site*siteSize+host))
	return netip.AddrFrom4(bytes)
}

// upstream is the address of the server of the mirrors' zone.
var upstream = address(0, siteSize-1)

// A site is a copy of the mirrors with a name of its own, so that runs can go on side by side.
type site struct {
	id int
	// rotation chooses the mirror that the zone lists first.
	rotation        int
	blocksPing      atomic.Bool
	bestIsDead      atomic.Bool
	hasNarrowMirror atomic.Bool
}

// mirrorCount returns how many mirrors the site's name has.
func (s *site) mirrorCount() int {
	if s.hasNarrowMirror.Load() {
		return len(mirrors)
	}
	return narrowMirror
}

func (s *site) name() string { return fmt.Sprintf("s%d.mirrors.example.", s.id) }

// drops reports whether a packet to or from one of the site's hosts is lost.
func (s *site) drops(host int, p ipv4Packet) bool {
	isDead := host == bestMirror && s.bestIsDead.Load()
	return isDead || (p.isPing() && s.blocksPing.Load())
}

// A network joins this namespace, the near one, to the far one of the mirrors, through two TUN devices.
// The delays are made here, since not every kernel has netem.
type network struct {
	sites    [maxSites]site
	lastSite atomic.Int64
}

// newSite returns a site that has not been used. Its zone lists the mirror with the index rotation first.
func (n *network) newSite(rotation int) *site {
	id := int(n.lastSite.Add(1))
	s := &n.sites[id]
	s.id = id
	s.rotation = rotation
	return s
}

// newNetwork makes the far namespace, starts the servers in it, and starts to carry packets.
func newNetwork(t lab.T) *network {
	n := &network{}
	near := openTUN(t, "addr add "+nearAddress+" dev wan", "route add "+farNetwork+" dev wan")

	var far *os.File
	var farSetup sync.WaitGroup
	farSetup.Go(func() {
		// The thread is never unlocked, so that no other goroutine gets its namespace.
		runtime.LockOSThread()
		lab.Check(t, unix.Unshare(unix.CLONE_NEWNET))
		far = openTUN(t, "route add local "+farNetwork+" dev lo", "route add "+nearAddress+" dev wan")
		n.serve(t)
	})
	farSetup.Wait()

	go n.carry(near, far, outward)
	go n.carry(far, near, homeward)
	return n
}

// openTUN makes the device wan in the calling thread's namespace, and then runs some commands of ip.
func openTUN(t lab.T, commands ...string) *os.File {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	lab.Check(t, err)
	request, err := unix.NewIfreq("wan")
	lab.Check(t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	lab.Check(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))

	script := "link set lo up\nlink set wan up txqueuelen 10000\n" + strings.Join(commands, "\n") + "\n"
	lab.Command{Input: script}.Run(t, "ip", "-batch", "-")
	return os.NewFile(uintptr(fd), "wan")
}

// carry moves packets in one direction, each over the link of its far host, until a read fails.
func (n *network) carry(from, to *os.File, way direction) {
	links := make(map[int]*link)
	for {
		buffer := make([]byte, mtu)
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		p := ipv4Packet(buffer[:size])
		if !p.isValid() {
			continue
		}

		index := p.farIndex(way)
		host := index % siteSize
		if n.sites[index/siteSize].drops(host, p) {
			continue
		}
		if links[index] == nil {
			random := rand.New(rand.NewPCG(uint64(index), uint64(way.farAddressOffset())))
			links[index] = newLink(pathTo(host), to, random)
		}
		isProbeReply := way == homeward && isMirror(host) && (p.isPing() || p.isSYNACK())
		links[index].send(p, isProbeReply)
	}
}

func isMirror(host int) bool { return host < len(mirrors) }

func pathTo(host int) path {
	if isMirror(host) {
		return mirrors[host]
	}
	return toUpstream
}
