package lab

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"net"
	"time"

	"github.com/miekg/dns"
)

// Script is the reply of a made-up primary, for what no real one can be told to do.
type Script struct {
	Rcode int
	// Messages has the answer section of each message.
	Messages [][]dns.RR
	// Unsigned, unless it is nil, picks messages that get no TSIG although the request had one.
	Unsigned func(i int) bool
	// Alter, unless it is nil, changes a message after signing.
	Alter func(i int, wire []byte) []byte
}

// Scripted starts a primary that serves transfers over TCP with the lab's key, and returns its address.
// It closes each connection after the script's last message.
func Scripted(t T, script func(request *dns.Msg) Script) string {
	t.Helper()
	listener, err := net.Listen("tcp", Loopback(FreePort(t)))
	Check(t, err)
	done := make(chan struct{})
	t.Cleanup(func() {
		_ = listener.Close()
		<-done
	})

	go func() {
		defer close(done)
		for {
			socket, err := listener.Accept()
			if err != nil {
				return
			}
			playScript(socket, script)
		}
	}()
	return listener.Addr().String()
}

// playScript answers the first request on a connection, and closes it.
func playScript(socket net.Conn, script func(request *dns.Msg) Script) {
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(Patience))
	conn := &dns.Conn{Conn: socket}

	wire, err := conn.ReadMsgHeader(nil)
	request := new(dns.Msg)
	if err != nil || request.Unpack(wire) != nil {
		return
	}
	for _, message := range script(request).Wire(request) {
		_, _ = conn.Write(message) // The client may hang up at any time.
	}
}

// Wire packs the messages of the reply to a request. If that is signed, so are they (RFC 8945, section
// 5.3.1). It panics if the script has a record that cannot be packed.
func (s Script) Wire(request *dns.Msg) [][]byte {
	requestTSIG := request.IsTsig()
	signer := &runningMAC{}
	if requestTSIG != nil {
		signer.restart(requestTSIG.MAC)
	}

	var messages [][]byte
	for i, records := range s.Messages {
		m := new(dns.Msg).SetRcode(request, s.Rcode)
		m.Authoritative = true
		m.Answer = records

		var wire []byte
		var err error
		if requestTSIG != nil && !s.isUnsigned(i) {
			wire, err = signer.packSigned(m, i == 0)
		} else {
			wire, err = signer.packUnsigned(m)
		}
		if err != nil {
			panic(err)
		}
		if s.Alter != nil {
			wire = s.Alter(i, wire)
		}
		messages = append(messages, wire)
	}
	return messages
}

func (s Script) isUnsigned(i int) bool { return s.Unsigned != nil && s.Unsigned(i) }

// A runningMAC signs the messages of one transfer. Each signature also covers the MAC before it, and
// the unsigned messages since that.
type runningMAC struct {
	// TsigProvider is nil. It only supplies the method Verify, which is never called.
	dns.TsigProvider
	// covered is what the next signature covers ahead of its own message.
	covered []byte
}

func (r *runningMAC) packSigned(m *dns.Msg, isFirst bool) ([]byte, error) {
	timersOnly := !isFirst
	wire, mac, err := dns.TsigGenerateWithProvider(Sign(m), r, "", timersOnly)
	r.restart(mac)
	return wire, err
}

func (r *runningMAC) packUnsigned(m *dns.Msg) ([]byte, error) {
	wire, err := m.Pack()
	r.covered = append(r.covered, wire...)
	return wire, err
}

// restart makes the next signature follow on from a MAC, which is in hexadecimal.
func (r *runningMAC) restart(mac string) {
	raw, _ := hex.DecodeString(mac)
	r.covered = binary.BigEndian.AppendUint16(nil, uint16(len(raw)))
	r.covered = append(r.covered, raw...)
}

// Generate implements dns.TsigProvider.
func (r *runningMAC) Generate(message []byte, _ *dns.TSIG) ([]byte, error) {
	secret, err := base64.StdEncoding.DecodeString(KeySecret)
	mac := hmac.New(sha256.New, secret)
	mac.Write(r.covered)
	mac.Write(message)
	return mac.Sum(nil), err
}
