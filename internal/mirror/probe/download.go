package probe

import (
	"context"
	"fmt"
	"io"
	"time"
)

const (
	// downloadTimeout is how long a probe reads a body.
	downloadTimeout = 5 * time.Second
	// shortestTimedBody is the least of a file that says anything about bandwidth. Less than that comes
	// with the header, in TCP's first flights.
	shortestTimedBody = 32 << 10
	// maxTransfer keeps a cost far from overflowing.
	maxTransfer = time.Hour
)

// byteRange returns the Range header with which a server sends no more than the probe will read.
func (o order) byteRange() string {
	if !o.readsBody {
		return "bytes=0-0"
	}
	return fmt.Sprintf("bytes=0-%d", o.download-1)
}

// timeBody reads a body until it has the order's download, or until ctx ends. If it has got less, it works
// out how long all would have taken at that rate. So a mirror that is slow does not count as dead, and one
// with a shorter file gains nothing. The time is 0 for a file that is too short to tell.
func (o order) timeBody(ctx context.Context, body io.Reader) (bytesRead int64, transfer time.Duration, err error) {
	start := time.Now()
	bytesRead, err = io.Copy(io.Discard, io.LimitReader(body, o.download))
	took := max(time.Since(start), time.Microsecond)

	switch {
	case err == nil && bytesRead < min(o.download, shortestTimedBody):
		return bytesRead, 0, nil
	case err != nil && ctx.Err() == nil:
		return bytesRead, 0, fmt.Errorf("the download broke off: %w", err)
	}
	scaled := float64(took) * float64(o.download) / float64(max(1, bytesRead))
	return bytesRead, time.Duration(min(scaled, float64(maxTransfer))), nil
}
