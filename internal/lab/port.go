package lab

import (
	"math/rand/v2"
	"net"
	"strconv"
)

// The lab's ports are below the range from which the kernel gives clients theirs, so that one which
// is found free stays so. As many ports again follow them, and serve as their locks.
const (
	firstPort    = 20000
	portCount    = 6000
	portAttempts = 100
)

// FreePort returns a port that is free on 127.0.0.1 for both UDP and TCP. No other caller in any process
// gets it until the test ends, even while no server is bound to it.
func FreePort(t T) int {
	t.Helper()
	for range portAttempts {
		port := firstPort + rand.IntN(portCount)
		if reserve(t, port) && isFree(t, port) {
			return port
		}
	}
	t.Fatalf("there is no free port")
	return 0
}

// reserve takes a port's lock for the rest of the test, and reports false if somebody has it. The lock
// is a socket, so the kernel releases it even if the process is killed.
func reserve(t T, port int) bool {
	lock, err := net.ListenPacket("udp", Loopback(port+portCount))
	if err != nil {
		return false
	}
	t.Cleanup(func() { Check(t, lock.Close()) })
	return true
}

func isFree(t T, port int) bool {
	t.Helper()
	tcp, err := net.Listen("tcp", Loopback(port))
	if err != nil {
		return false
	}
	udp, err := net.ListenPacket("udp", Loopback(port))
	Check(t, tcp.Close())
	if err != nil {
		return false
	}
	Check(t, udp.Close())
	return true
}

// Loopback returns the address of a port on 127.0.0.1.
func Loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }
