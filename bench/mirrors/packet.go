//go:build linux

package main

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

const (
	mtu = 1500

	// These describe an IPv4 header with no options.
	ipv4HeaderBytes   = 20
	protocolOffset    = 9
	sourceOffset      = 12
	destinationOffset = 16

	// These are the place of the flags in a TCP header, and their value in the reply to a SYN.
	tcpFlagsOffset = 13
	synACKFlags    = 0x12
)

// A direction says whether a packet goes to the mirrors, or comes from them.
type direction int

const (
	outward direction = iota
	homeward
)

// farAddressOffset returns where a packet's header has the address in the far network.
func (d direction) farAddressOffset() int {
	if d == homeward {
		return sourceOffset
	}
	return destinationOffset
}

// An ipv4Packet is what a TUN device has given. Its other methods may be used only if isValid holds.
type ipv4Packet []byte

func (p ipv4Packet) isValid() bool { return len(p) >= ipv4HeaderBytes && p.version() == 4 }

func (p ipv4Packet) version() byte { return p[0] >> 4 }

// farIndex returns the position of the packet's far address within the far network.
func (p ipv4Packet) farIndex(way direction) int {
	return int(binary.BigEndian.Uint32(p[way.farAddressOffset():]) % farAddresses)
}

func (p ipv4Packet) isPing() bool { return p[protocolOffset] == unix.IPPROTO_ICMP }

func (p ipv4Packet) isSYNACK() bool {
	const flagsAt = ipv4HeaderBytes + tcpFlagsOffset
	return p[protocolOffset] == unix.IPPROTO_TCP && len(p) > flagsAt && p[flagsAt] == synACKFlags
}
