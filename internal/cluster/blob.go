package cluster

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"

	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// chunkBytes is a third of the largest request that etcd takes by default.
	chunkBytes = 512 << 10
	// maxInline is the most that a step's own value holds.
	maxInline = 128 << 10
)

// A blob is a stream in gzip, cut into values. Its keys have the number of its step, so
// trimming also takes away those of a primary that died before it could use them.
type blob struct {
	Key    string `json:"key"` // below the zone's keyspace
	Chunks int    `json:"chunks"`
	Bytes  int64  `json:"bytes"`
}

var errTrimmed = errors.New("etcd has trimmed what was being read")

func (k keyspace) chunk(b blob, n int) string { return fmt.Sprintf("%s%s%08x", k, b.Key, n) }

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(b []byte) (int, error) { return f(b) }

func (m *Member) upload(ctx context.Context, kind string, seq uint64, write func(io.Writer) error) (blob, error) {
	b := blob{Key: keyspace("").at(kind, seq) + "/" + newID() + "/"}
	chunks := bufio.NewWriterSize(writerFunc(func(data []byte) (n int, err error) {
		for ; n < len(data) && err == nil; b.Chunks++ {
			chunk := data[n:min(len(data), n+chunkBytes)]
			_, err = m.conn.run(ctx, bulkAttempt, clientv3.OpPut(m.space.chunk(b, b.Chunks), string(chunk)))
			n, b.Bytes = n+len(chunk), b.Bytes+int64(len(chunk))
		}
		return n, err
	}), chunkBytes)
	packer, _ := gzip.NewWriterLevel(chunks, gzip.BestSpeed) // the level is good
	err := write(packer)
	if err == nil {
		err = errors.Join(packer.Close(), chunks.Flush())
	}
	if err != nil {
		m.discard(ctx, b)
	}
	return b, err
}

// discard is for a blob that nothing refers to, or ever will.
func (m *Member) discard(ctx context.Context, b blob) {
	if b.Key != "" {
		_, _ = m.conn.run(ctx, quickAttempt, clientv3.OpDelete(m.space.key(b.Key), clientv3.WithPrefix())) // or trimming does it
	}
}

func (m *Member) download(ctx context.Context, b blob) (io.Reader, error) {
	var chunk bytes.Reader
	next := 0
	return gzip.NewReader(readerFunc(func(into []byte) (int, error) {
		if chunk.Len() == 0 && next < b.Chunks {
			reply, err := m.conn.run(ctx, bulkAttempt, clientv3.OpGet(m.space.chunk(b, next)))
			if err != nil {
				return 0, err
			} else if valueOf(reply, 0) == nil {
				return 0, errTrimmed
			}
			chunk.Reset(valueOf(reply, 0))
			next++
		}
		return chunk.Read(into)
	}))
}
