package cluster

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxChunkBytes is a third of the largest request that etcd takes by default.
	maxChunkBytes = 512 << 10
	// minChunkBytes is the size of a blob's first chunk, which takes a second on the slowest link.
	minChunkBytes = slowestLink
	// chunkTime is about how long a chunk should take. The renewals of leases and turns wait behind it.
	chunkTime = time.Second / 2
)

var errTrimmed = errors.New("etcd has trimmed what was being read")

// A blob is data that is too large for one value: a stream in gzip, cut into chunks. Its keys have
// the number of its step, so trimming also takes away the blobs of a primary that died before it
// could use them.
type blob struct {
	Key    string `json:"key"` // The start of its chunks' keys, without the keyspace.
	Chunks int    `json:"chunks"`
	Bytes  int64  `json:"bytes"`
}

func (b blob) exists() bool { return b.Key != "" }

// upload stores all that write produces, as a blob of the step seq.
func (m *Member) upload(ctx context.Context, kind series, seq uint64, write func(io.Writer) error) (blob, error) {
	empty := blob{Key: kind.at(seq) + "/" + newID() + "/"}
	chunks := &chunkWriter{ctx: ctx, member: m, blob: empty, chunkBytes: minChunkBytes}
	buffered := bufio.NewWriterSize(chunks, maxChunkBytes)
	// The only error would be for an unknown level.
	compressed, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed)

	err := write(compressed)
	if err == nil {
		err = errors.Join(compressed.Close(), buffered.Flush())
	}
	if err != nil {
		m.discard(ctx, chunks.blob)
	}
	return chunks.blob, err
}

// uploadImage stores a whole zone, as it is after the step seq.
func (m *Member) uploadImage(ctx context.Context, seq uint64, z *zone.Snapshot) (blob, error) {
	return m.upload(ctx, imageSeries, seq, func(w io.Writer) error { return codec.WriteZone(w, z) })
}

// A chunkWriter appends chunks to a blob.
type chunkWriter struct {
	ctx    context.Context
	member *Member
	blob   blob
	// chunkBytes is the size of the next chunk. It follows the speed of the link.
	chunkBytes int
}

func (w *chunkWriter) Write(data []byte) (written int, err error) {
	for written < len(data) {
		chunk := data[written:min(written+w.chunkBytes, len(data))]
		start := time.Now()
		put := clientv3.OpPut(w.member.space.chunk(w.blob, w.blob.Chunks), string(chunk))
		if _, err := w.member.conn.run(w.ctx, bulkTimeout, put); err != nil {
			return written, err
		}
		written += len(chunk)
		w.blob.Chunks++
		w.blob.Bytes += int64(len(chunk))
		w.adaptChunkSize(time.Since(start))
	}
	return written, nil
}

// adaptChunkSize takes the time that the last chunk has needed.
func (w *chunkWriter) adaptChunkSize(took time.Duration) {
	switch {
	case took < chunkTime:
		w.chunkBytes = min(2*w.chunkBytes, maxChunkBytes)
	case took > 2*chunkTime:
		w.chunkBytes = max(w.chunkBytes/2, minChunkBytes)
	}
}

// discard deletes a blob that nothing refers to, or ever will. If that fails, the blob stays until
// its step is trimmed.
func (m *Member) discard(ctx context.Context, b blob) {
	if b.exists() {
		_, _ = m.conn.run(ctx, quickTimeout, clientv3.OpDelete(m.space.key(b.Key), clientv3.WithPrefix()))
	}
}

// download returns the content of a blob. It fetches each chunk when the reader comes to it.
func (m *Member) download(ctx context.Context, b blob) (io.Reader, error) {
	return gzip.NewReader(&chunkReader{ctx: ctx, member: m, blob: b})
}

// A chunkReader reads the chunks of a blob in turn.
type chunkReader struct {
	ctx     context.Context
	member  *Member
	blob    blob
	fetched int // How many chunks have been fetched.
	chunk   bytes.Reader
}

func (r *chunkReader) Read(into []byte) (int, error) {
	if r.chunk.Len() == 0 && r.fetched < r.blob.Chunks {
		get := clientv3.OpGet(r.member.space.chunk(r.blob, r.fetched))
		reply, err := r.member.conn.run(r.ctx, bulkTimeout, get)
		if err != nil {
			return 0, err
		}
		value := valueOf(reply, 0)
		if value == nil {
			return 0, errTrimmed
		}
		r.chunk.Reset(value)
		r.fetched++
	}
	return r.chunk.Read(into)
}
