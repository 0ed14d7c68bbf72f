package runstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	clusterReplicas = 3
	// peersWait is how long a cluster's servers have to come up before a new stream does with fewer replicas.
	peersWait = 8 * time.Second

	// Where each stream needs a size, the store takes half of what the account has left, or unlimitedSize if it has no limit.
	unlimitedSize = 8 << 30
	leastSize     = 16 << 10
)

// layout is the form in which a stream is made.
type layout struct {
	jetstream.StreamConfig
	// share is the divisor of the account's unreserved room that gives its size. Streams are made in the order of [Store.streams].
	share int64
}

var (
	dataLayout = layout{share: 2, StreamConfig: jetstream.StreamConfig{
		Name: "CECDPOP_DATA", Description: "cecdpop: problems and results", Subjects: []string{dataPrefix + ">"},
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew,
	}}
	runsLayout = layout{share: 8, StreamConfig: jetstream.StreamConfig{
		Name: "CECDPOP_RUNS", Description: "cecdpop: the state of each run", Subjects: []string{runPrefix + "*"},
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew,
		RePublish: &jetstream.RePublish{Source: runPrefix + "*", Destination: changedPrefix + "{{wildcard(1)}}", HeadersOnly: true},
	}}
)

// stream is one of the store's. Its handle works by name, so it outlasts a stream that is deleted and made again.
type stream struct {
	layout layout
	handle jetstream.Stream
	latest atomic.Pointer[jetstream.StreamInfo]
	silent atomic.Pointer[silence]
}

func (s *Store) streams() []*stream { return []*stream{&s.data, &s.runs} }

// adopt makes a request that returns the stream.
func (s *Store) adopt(ctx context.Context, stream *stream, verb string, send func(context.Context) (jetstream.Stream, error)) error {
	return s.request(ctx, s.api+"STREAM."+verb+"."+stream.layout.Name, func(ctx context.Context) error {
		handle, err := send(ctx)
		if err != nil {
			return err
		}
		if stream.handle == nil { // only while the store is being opened
			stream.handle = handle
		}
		stream.latest.Store(handle.CachedInfo())
		return nil
	})
}

func (s *Store) find(ctx context.Context, stream *stream) error {
	return s.adopt(ctx, stream, "INFO", func(ctx context.Context) (jetstream.Stream, error) { return s.js.Stream(ctx, stream.layout.Name) })
}

func (s *Store) change(ctx context.Context, stream *stream, config jetstream.StreamConfig) error {
	return s.adopt(ctx, stream, "UPDATE", func(ctx context.Context) (jetstream.Stream, error) { return s.js.UpdateStream(ctx, config) })
}

func (s *Store) findOrCreate(ctx context.Context, stream *stream) error {
	if err := s.find(ctx, stream); !errors.Is(err, ErrNotFound) {
		return err
	}
	return s.create(ctx, stream)
}

func (s *Store) establish(ctx context.Context, stream *stream) error {
	if err := s.findOrCreate(ctx, stream); err != nil {
		return err
	}
	config := stream.latest.Load().Config
	if s.config.Replicas == 0 || config.Replicas == s.config.Replicas {
		return nil
	}
	config.Replicas = s.config.Replicas
	if err := s.change(ctx, stream, config); err != nil {
		return fmt.Errorf("giving the stream %s %d replicas: %w", config.Name, config.Replicas, err)
	}
	return nil
}

// create asks for the most that is wanted, and lets JetStream say what its servers and the account allow.
func (s *Store) create(ctx context.Context, stream *stream) error {
	config := stream.layout.StreamConfig
	config.Replicas = cmp.Or(s.config.Replicas, clusterReplicas)
	if first := s.data.latest.Load(); first != nil && s.config.Replicas == 0 {
		config.Replicas = first.Config.Replicas
	}
	for began, halved := time.Now(), false; ; {
		err := s.adopt(ctx, stream, "CREATE", func(ctx context.Context) (jetstream.Stream, error) { return s.js.CreateStream(ctx, config) })
		if err == nil && halved { // it may have taken all that the servers had
			config.MaxBytes = max(config.MaxBytes/2, leastSize)
			return s.change(ctx, stream, config)
		}
		if err == nil || s.find(ctx, stream) == nil { // another may have been first, with another size
			return nil
		}
		code, mayShrink := codeOf(err), s.config.Replicas == 0 && config.Replicas > 1
		tooLarge := code == codeNoStorage || code == codeNoResources || code == codeStreamAboveLimit || code == codeNoPeers
		switch waited := time.Since(began); {
		case (code == codeNotClustered || code == codeNoTier) && mayShrink:
			config.Replicas, config.MaxBytes = 1, 0
		case code == codeSizeRequired && config.MaxBytes == 0:
			config.MaxBytes, err = s.sizeFor(ctx, stream.layout, config.Replicas)
			if err != nil {
				return fmt.Errorf("the account demands a size for the stream %s: %w", config.Name, err)
			}
		case (code == codeNoPeers || code == jetstream.JSErrCodeStreamNameInUse) && waited < peersWait:
			time.Sleep(retryPause)
		case tooLarge && config.MaxBytes >= 2*leastSize: // the servers' own limits are not told
			config.MaxBytes, halved = config.MaxBytes/2, true
		case tooLarge && mayShrink:
			config.Replicas, config.MaxBytes, halved = config.Replicas-1, 0, false
			s.warn("the stream %s gets only %d of %d replicas: %v", config.Name, config.Replicas, clusterReplicas, err)
		case code == codeNoPeers:
			return fmt.Errorf("%w: creating the stream %s with %d replicas: %w", ErrUnavailable, config.Name, config.Replicas, err)
		default:
			return fmt.Errorf("creating the stream %s with %d replicas: %w", config.Name, config.Replicas, err)
		}
	}
}

func (s *Store) account(ctx context.Context) (info *jetstream.AccountInfo, err error) {
	err = s.request(ctx, s.api+"INFO", func(ctx context.Context) (err error) {
		info, err = s.js.AccountInfo(ctx)
		return err
	})
	return info, err
}

// allowance is an account's room for streams with some number of replicas, in the bytes of one replica.
type allowance struct {
	used, reserved   int64
	total, perStream int64 // not above zero for no limit
}

func allowanceOf(info *jetstream.AccountInfo, replicas int) allowance {
	copies := int64(max(replicas, 1))
	tier, tiered := info.Tiers[fmt.Sprint("R", copies)]
	if !tiered { // one limit for all, which counts each copy
		tier = info.Tier
		tier.ReservedStore /= uint64(copies)
		tier.Limits.MaxStore /= copies
	}
	return allowance{
		used: int64(tier.Store) / copies, reserved: int64(tier.ReservedStore),
		total: tier.Limits.MaxStore, perStream: tier.Limits.StoreMaxStreamBytes,
	}
}

func (s *Store) sizeFor(ctx context.Context, layout layout, replicas int) (int64, error) {
	info, err := s.account(ctx)
	if err != nil {
		return 0, err
	}
	room, size := allowanceOf(info, replicas), unlimitedSize/layout.share
	if room.total > 0 {
		size = max(leastSize, (room.total-max(room.reserved, room.used))/layout.share)
	}
	if room.perStream > 0 {
		size = min(size, room.perStream)
	}
	return size, nil
}
