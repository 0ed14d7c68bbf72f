package runstore

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// A blob is written once, as the messages cecdpop.data.<run's ID>.<name>.<chunk number>. Chunks are as large as the
// link allows at the time, so each one's header gives only the least number that there are; the last one's is exact.

const (
	// Work is the first token of the names of the blobs that are of no use once their run has ended.
	Work = "work"
	// DirectoryBlob lists the agents of each shard.
	DirectoryBlob = Work + ".directory"

	shardBlobs   = Work + ".shard"
	maxChunk     = 64 << 10
	chunksHeader = "Cecdpop-Chunks"
	// likelyChunk is assumed of a chunk that has not been seen.
	likelyChunk = 16 << 10
)

// Blob is some bytes to be stored. Its name is one or more tokens of a subject.
type Blob struct {
	Name string
	Data []byte
}

// ShardBlob names the blob of one shard.
func ShardBlob(index int) string { return shardBlobs + "." + strconv.Itoa(index) }

// NewID returns an ID for a run.
func NewID() string {
	return fmt.Sprintf("%d-%s", time.Now().Unix(), strings.ToLower(rand.Text()[:12]))
}

func isID(id string) bool {
	digits, _, _ := strings.Cut(id, "-")
	_, err := strconv.ParseInt(digits, 10, 64)
	return err == nil && len(id) <= 64 && !strings.ContainsAny(id, ".*> \t\r\n")
}

func chunkSubject(id, name string, chunk int) string {
	return dataPrefix + id + "." + name + "." + strconv.Itoa(chunk)
}

func (s *Store) largestMessage(to *stream) int {
	size := math.MaxInt
	if limit := int(s.conn.MaxPayload()); limit > 0 {
		size = limit / 2 // it comes back in base 64
	}
	if limit := int(to.latest.Load().Config.MaxMsgSize); limit > 0 {
		const header = 80
		size = min(size, max(1, limit-header))
	}
	return size
}

func (s *Store) largestChunk() int { return min(maxChunk, s.largestMessage(&s.data)) }

// put stores blobs, and returns the number of chunks. Progress, if set, hears of the bytes that are stored.
func (s *Store) put(ctx context.Context, id string, blobs []Blob, progress func(stored int64)) (chunks int, err error) {
	var counting sync.Mutex
	var stored int64
	batch, largest := s.up.begin(ctx), s.largestChunk()
	for _, blob := range blobs {
		for i, rest := 0, blob.Data; (i == 0 || len(rest) > 0) && batch.ctx.Err() == nil; i++ {
			chunk := rest[:min(len(rest), largest, s.up.size()/4)]
			rest = rest[len(chunk):]
			least := i + 1 + (len(rest)+largest-1)/largest
			msg := &nats.Msg{Subject: chunkSubject(id, blob.Name, i), Header: nats.Header{chunksHeader: {strconv.Itoa(least)}}, Data: chunk}
			chunks++
			batch.run(len(chunk)+storedExtra/4, func(ctx context.Context) (int, error) {
				err := s.write(ctx, &s.data, msg.Subject, func(ctx context.Context) error {
					_, err := s.publishOnce(ctx, &s.data, msg)
					return err
				})
				if err == nil && progress != nil {
					counting.Lock()
					defer counting.Unlock()
					stored += int64(len(chunk))
					progress(stored)
				}
				return len(chunk), err
			})
		}
	}
	if err := batch.wait(); err != nil {
		return 0, err
	}
	return chunks, context.Cause(ctx)
}

// Put stores one blob.
func (s *Store) Put(ctx context.Context, id, name string, data []byte) error {
	_, err := s.put(ctx, id, []Blob{{name, data}}, nil)
	return err
}

// FetchAll returns some blobs, or [ErrNotFound].
func (s *Store) FetchAll(ctx context.Context, id string, names ...string) ([][]byte, error) {
	const mostPerWave = 4096 // whatever a header claims
	chunks, least := make([][][]byte, len(names)), make([]int, len(names))
	for {
		var queries []query
		var owners []int
		for i, name := range names {
			for next := len(chunks[i]); next < min(max(least[i], 1), len(chunks[i])+mostPerWave); next++ {
				queries, owners = append(queries, query{LastOn: chunkSubject(id, name, next)}), append(owners, i)
			}
		}
		if len(queries) == 0 {
			break
		}
		answers, err := s.getAll(ctx, &s.data, queries, likelyChunk)
		if err != nil {
			return nil, err
		}
		for j, stored := range answers {
			i := owners[j]
			least[i], err = leastChunks(stored)
			if err != nil {
				return nil, fmt.Errorf("fetching %s: %w", names[i], err)
			}
			chunks[i] = append(chunks[i], stored.Data)
		}
	}
	blobs := make([][]byte, len(names))
	for i := range blobs {
		blobs[i], chunks[i] = bytes.Join(chunks[i], nil), nil
	}
	return blobs, nil
}

func leastChunks(stored *message) (int, error) {
	if stored == nil {
		return 0, ErrNotFound
	}
	if !bytes.HasPrefix(stored.Header, []byte("NATS/")) {
		return 0, ErrUnreadable
	}
	header, err := nats.DecodeHeadersMsg(stored.Header)
	count, countErr := strconv.Atoi(header.Get(chunksHeader))
	if err != nil || countErr != nil {
		return 0, ErrUnreadable
	}
	return count, nil
}

// Fetch returns a blob, or [ErrNotFound].
func (s *Store) Fetch(ctx context.Context, id, name string) ([]byte, error) {
	blobs, err := s.FetchAll(ctx, id, name)
	if err != nil {
		return nil, err
	}
	return blobs[0], nil
}

// FetchJSON is Fetch for a value's JSON form.
func (s *Store) FetchJSON(ctx context.Context, id, name string, value any) error {
	data, err := s.Fetch(ctx, id, name)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, value)
}

// Drop removes a run's blobs whose names begin with some tokens.
func (s *Store) Drop(ctx context.Context, id, tokens string) error {
	return s.purge(ctx, &s.data, dataPrefix+id+"."+tokens+".>")
}

// DropAll removes all of a run's blobs.
func (s *Store) DropAll(ctx context.Context, id string) error {
	return s.purge(ctx, &s.data, dataPrefix+id+".>")
}
