//go:build linux

package main

import (
	"math/rand/v2"
	"os"
	"time"
)

const (
	// jitter is how far a packet's delay may be off either way, as a share of that delay.
	jitter = 0.05
	// One in outlierOdds of the replies to a ping or a SYN is held back for outlierDelay.
	outlierOdds  = 20
	outlierDelay = 100 * time.Millisecond

	// A packet is dropped if it would wait maxQueueTime for a link, or if the link has maxInTransit.
	maxQueueTime = 200 * time.Millisecond
	maxInTransit = 1024
)

// A link is one direction of a path. It delays packets, and limits their bandwidth.
type link struct {
	path      path
	to        *os.File
	random    *rand.Rand
	inTransit chan delayedPacket
	// busyUntil is when the link will have sent all the packets that it has taken.
	busyUntil time.Time
}

type delayedPacket struct {
	data []byte
	due  time.Time
}

// newLink starts a link that ends at a TUN device.
func newLink(p path, to *os.File, random *rand.Rand) *link {
	l := &link{path: p, to: to, random: random, inTransit: make(chan delayedPacket, maxInTransit)}
	go l.deliver()
	return l
}

// send takes a packet, or drops it if the link is too busy. The reply to a probe is now and then made
// late, and does not hold up the packets behind it.
func (l *link) send(data []byte, isProbeReply bool) {
	now := time.Now()
	delay := l.randomDelay()
	if isProbeReply && l.random.IntN(outlierOdds) == 0 {
		time.AfterFunc(delay+outlierDelay, func() { l.write(data) })
		return
	}

	if l.busyUntil.Before(now) {
		l.busyUntil = now
	}
	if l.busyUntil.Sub(now) >= maxQueueTime || len(l.inTransit) >= maxInTransit {
		return
	}
	l.busyUntil = l.busyUntil.Add(l.timeToSend(len(data)))
	l.inTransit <- delayedPacket{data: data, due: l.busyUntil.Add(delay)}
}

// randomDelay returns half of the round trip, with jitter.
func (l *link) randomDelay() time.Duration {
	deviation := jitter * (2*l.random.Float64() - 1)
	return time.Duration(float64(l.path.roundTrip) / 2 * (1 + deviation))
}

// timeToSend returns how long some bytes occupy the link.
func (l *link) timeToSend(bytes int) time.Duration {
	microseconds := float64(8*bytes) / l.path.megabits
	return time.Duration(microseconds * float64(time.Microsecond))
}

// deliver passes each packet on when it is due.
func (l *link) deliver() {
	for p := range l.inTransit {
		time.Sleep(time.Until(p.due))
		l.write(p.data)
	}
}

// write ignores a failure, since a network may lose packets.
func (l *link) write(data []byte) { _, _ = l.to.Write(data) }
