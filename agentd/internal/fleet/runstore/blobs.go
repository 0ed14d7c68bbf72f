package runstore

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A blob is written once, as the messages cecdpop.data.<run's ID>.<name>.<chunk number>.

const (
	// Work is the first token of the names of the blobs that are of no use once their run has ended.
	Work = "work"
	// DirectoryBlob lists the agents of each shard.
	DirectoryBlob = Work + ".directory"

	maxChunk     = 256 << 10
	chunksHeader = "Cecdpop-Chunks"
	// orphanAge is how long a submitter may take between its first blob and its record.
	orphanAge = time.Hour
)

// ShardBlob names the blob of one shard.
func ShardBlob(index int) string { return Work + ".shard." + strconv.Itoa(index) }

// NewID returns an ID for a run. It holds the time, so that the blobs of a submission that broke off can be found.
func NewID() string {
	return fmt.Sprintf("%d-%s", time.Now().Unix(), strings.ToLower(rand.Text()[:12]))
}

func createdAt(id string) (time.Time, bool) {
	digits, _, _ := strings.Cut(id, "-")
	seconds, err := strconv.ParseInt(digits, 10, 64)
	return time.Unix(seconds, 0), err == nil && !strings.ContainsAny(id, ".*> \t\r\n")
}

func chunkSubject(id, name string, chunk int) string {
	return dataPrefix + id + "." + name + "." + strconv.Itoa(chunk)
}

// Put stores a blob. Its name is one or more tokens of a subject.
func (s *Store) Put(ctx context.Context, id, name string, data []byte) error {
	size := maxChunk
	if limit := int(s.conn.MaxPayload()); limit > 0 {
		size = min(size, limit/2) // it comes back in base 64
	}
	chunks := max(1, (len(data)+size-1)/size)
	for i := range chunks {
		err := s.retry(ctx, func(ctx context.Context) error {
			_, err := s.js.PublishMsg(ctx, &nats.Msg{
				Subject: chunkSubject(id, name, i), Header: nats.Header{chunksHeader: {strconv.Itoa(chunks)}},
				Data: data[i*size : min(len(data), (i+1)*size)],
			})
			return err
		})
		if err != nil {
			return fmt.Errorf("storing %s: %w", name, err)
		}
	}
	return nil
}

// Fetch returns a blob, or [ErrNotFound].
func (s *Store) Fetch(ctx context.Context, id, name string) (data []byte, err error) {
	for i, chunks := 0, 1; i < chunks; i++ {
		stored, err := s.last(ctx, s.data, chunkSubject(id, name, i))
		if err == nil {
			chunks, err = strconv.Atoi(stored.Header.Get(chunksHeader))
		}
		if err != nil {
			return nil, fmt.Errorf("fetching %s: %w", name, err)
		}
		data = append(data, stored.Data...)
	}
	return data, nil
}

// PutJSON is Put for a value's JSON form.
func (s *Store) PutJSON(ctx context.Context, id, name string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return s.Put(ctx, id, name, data)
}

// FetchJSON undoes PutJSON.
func (s *Store) FetchJSON(ctx context.Context, id, name string, value any) error {
	data, err := s.Fetch(ctx, id, name)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, value)
}

// Drop removes a run's blobs whose names begin with some tokens.
func (s *Store) Drop(ctx context.Context, id, tokens string) error {
	return s.purge(ctx, dataPrefix+id+"."+tokens+".>")
}

// DropAll removes all of a run's blobs.
func (s *Store) DropAll(ctx context.Context, id string) error {
	return s.purge(ctx, dataPrefix+id+".>")
}

func (s *Store) purge(ctx context.Context, filter string) error {
	return s.retry(ctx, func(ctx context.Context) error { return s.data.Purge(ctx, jetstream.WithPurgeSubject(filter)) })
}

func (s *Store) dropOrphans(ctx context.Context, kept map[string]bool) error {
	var info *jetstream.StreamInfo
	err := s.retry(ctx, func(ctx context.Context) (err error) {
		info, err = s.data.Info(ctx, jetstream.WithSubjectFilter(dataPrefix+">"))
		return err
	})
	if err != nil {
		return err
	}
	for subject := range info.State.Subjects {
		id, _, _ := strings.Cut(strings.TrimPrefix(subject, dataPrefix), ".")
		if created, ok := createdAt(id); ok && !kept[id] && time.Since(created) > orphanAge {
			kept[id] = true // so that it is dropped once
			if err := s.DropAll(ctx, id); err != nil {
				return err
			}
		}
	}
	return nil
}
