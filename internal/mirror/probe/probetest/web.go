package probetest

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// chunkBytes is how much of a body is sent at a time.
const chunkBytes = 1 << 10

// BodyBytes counts the bytes of all bodies that hosts were asked for and have begun to send.
func (n *Network) BodyBytes() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.bodyBytes
}

// serve answers one web request, if any comes.
func (n *Network) serve(conn net.Conn, host Host) {
	defer conn.Close()
	request, err := http.ReadRequest(bufio.NewReader(conn))
	if err != nil {
		return
	}
	hungUp := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, conn)
		close(hungUp)
	}()
	sendAfter := func(delay time.Duration, data []byte) bool {
		select {
		case <-time.After(delay):
			_, err := conn.Write(data)
			return err == nil
		case <-hungUp:
			return false
		}
	}

	size := host.FileBytes
	var lastByte int
	if _, err := fmt.Sscanf(request.Header.Get("Range"), "bytes=0-%d", &lastByte); err == nil {
		size = min(size, lastByte+1)
	}
	header := fmt.Appendf(nil, "HTTP/1.1 %d -\r\nContent-Length: %d\r\n\r\n", cmp.Or(host.Status, http.StatusOK), size)
	if !sendAfter(host.Latency, header) {
		return
	}
	n.mu.Lock()
	n.bodyBytes += size
	n.mu.Unlock()
	if host.Rate == 0 {
		<-hungUp
		return
	}

	if host.BreaksOff {
		size /= 2
	}
	for left := size; left > 0; left -= chunkBytes {
		chunk := make([]byte, min(left, chunkBytes))
		if !sendAfter(time.Duration(len(chunk))*time.Second/time.Duration(host.Rate), chunk) {
			return
		}
	}
}
