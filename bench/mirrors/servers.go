//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	dnsPort  = 53
	httpPort = 80
	// httpsPort serves no TLS. Probes only connect to it.
	httpsPort = 443

	zoneTTL = 300
)

// serve starts the mirrors and the zone's server, in the calling thread's namespace.
func (n *network) serve(t lab.T) {
	web := &http.Server{ReadHeaderTimeout: time.Minute, Handler: http.HandlerFunc(serveFile)}
	for _, port := range []int{httpPort, httpsPort} {
		listener, err := net.Listen("tcp4", ":"+strconv.Itoa(port))
		lab.Check(t, err)
		go func() { _ = web.Serve(listener) }()
	}

	socket, err := net.ListenPacket("udp4", netip.AddrPortFrom(upstream, dnsPort).String())
	lab.Check(t, err)
	zoneServer := &dns.Server{PacketConn: socket, Handler: dns.HandlerFunc(n.answer)}
	go func() { _ = zoneServer.ActivateAndServe() }()
}

// serveFile serves a file of as many bytes as the path of the request says, or the range of it that is asked for.
func serveFile(w http.ResponseWriter, r *http.Request) {
	size, _ := strconv.ParseInt(strings.TrimPrefix(r.URL.Path, "/"), 10, 64)
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, io.NewSectionReader(zeros{}, 0, size))
}

// zeros is an endless file.
type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

// answer replies to an A query for a site's name with all of its mirrors, and to any other with nothing.
func (n *network) answer(w dns.ResponseWriter, r *dns.Msg) {
	question := r.Question[0]
	reply := new(dns.Msg).SetReply(r)
	reply.RecursionAvailable = true

	if id, isSite := siteID(question.Name); isSite && question.Qtype == dns.TypeA {
		header := dns.RR_Header{Name: question.Name, Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: zoneTTL}
		s := &n.sites[id]
		for i := range s.mirrorCount() {
			host := (i + s.rotation) % s.mirrorCount()
			reply.Answer = append(reply.Answer, &dns.A{Hdr: header, A: address(id, host).AsSlice()})
		}
	}
	_ = w.WriteMsg(reply)
}

// siteID is the inverse of site.name.
func siteID(name string) (id int, ok bool) {
	_, err := fmt.Sscanf(strings.ToLower(name), "s%d.", &id)
	return id, err == nil && 0 < id && id < maxSites
}
