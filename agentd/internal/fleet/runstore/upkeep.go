package runstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	probeSubject = dataPrefix + "probe"
	// probeSize is about what the smallest run needs.
	probeSize = 4 << 10
	// storedExtra is what JetStream counts for a message beside its data, at most.
	storedExtra = 512
)

// Secure makes sure that the streams keep what they acknowledge, or returns [ErrUnsafe]. A stream with a bound that
// drops its oldest messages is changed to refuse new ones: no writer could tell beforehand whose run it would cost.
func (s *Store) Secure(ctx context.Context) error {
	for _, stream := range s.streams() {
		config := stream.latest.Load().Config
		switch {
		case config.Retention != jetstream.LimitsPolicy:
			return fmt.Errorf("%w: the stream %s has %s retention, and must have limits retention", ErrUnsafe, config.Name, config.Retention)
		case config.NoAck || config.DiscardNewPerSubject:
			return fmt.Errorf("%w: the stream %s must acknowledge messages, and let a new one replace the last on its subject", ErrUnsafe, config.Name)
		case config.Discard == jetstream.DiscardOld && (config.MaxBytes > 0 || config.MaxMsgs > 0) && !config.Sealed:
			config.Discard = jetstream.DiscardNew
			if err := s.change(ctx, stream, config); err != nil {
				return fmt.Errorf("%w: the stream %s discards old messages at its limit, and cannot be set to discard new ones: %w", ErrUnsafe, config.Name, err)
			}
			s.warn("the stream %s would have discarded runs at its limit, and now refuses new messages instead", config.Name)
		}
	}
	return nil
}

// MaxAge returns how long the streams keep a message, or zero for ever.
func (s *Store) MaxAge() (age time.Duration) {
	for _, stream := range s.streams() {
		if limit := stream.latest.Load().Config.MaxAge; limit > 0 && (age == 0 || limit < age) {
			age = limit
		}
	}
	return age
}

// Room is how full the store is.
type Room struct {
	// Used and Limit are bytes, for the fullest of the streams and the account. Limit is zero if none has one that is told.
	Used, Limit int64
	// Domain is the name that the store's JetStream has.
	Domain string
}

func (r *Room) consider(used, limit int64) {
	if limit > 0 && (r.Limit == 0 || float64(used)/float64(limit) > float64(r.Used)/float64(r.Limit)) {
		r.Used, r.Limit = used, limit
	}
}

// Tend makes a stream that is gone anew, secures the streams, and measures the room.
func (s *Store) Tend(ctx context.Context) (Room, error) {
	room := Room{Domain: s.config.Domain}
	for _, stream := range s.streams() {
		if err := s.findOrCreate(ctx, stream); err != nil {
			return room, err
		}
		room.Used += int64(stream.latest.Load().State.Bytes)
	}
	for _, stream := range s.streams() {
		info := stream.latest.Load()
		room.consider(int64(info.State.Bytes), info.Config.MaxBytes)
	}
	// A user may be allowed the streams, and not this.
	if account, err := s.account(ctx); err == nil {
		allowance := allowanceOf(account, s.data.latest.Load().Config.Replicas)
		room.consider(allowance.used, allowance.total)
		room.Domain = account.Domain
	} else if !errors.Is(err, nats.ErrPermissionViolation) {
		return room, err
	}
	return room, s.Secure(ctx)
}

// Probe returns the error that a small run would meet. A server does not tell its own limit, so only a write shows it.
func (s *Store) Probe(ctx context.Context) error {
	if err := s.roomForRecords(1, probeSize/4); err != nil {
		return err
	}
	probe := &nats.Msg{Subject: probeSubject, Data: make([]byte, min(probeSize, s.largestChunk()))}
	err := s.write(ctx, &s.data, probeSubject, func(ctx context.Context) error {
		_, err := s.publishOnce(ctx, &s.data, probe)
		return unlessOtherStore(err)
	})
	if err == nil {
		_ = s.purge(ctx, &s.data, probeSubject) // else the next one replaces it
	}
	return err
}

// unlessOtherStore is for a message that another worker may have purged before it could be read back.
func unlessOtherStore(err error) error {
	if errors.Is(err, errOtherStore) {
		return nil
	}
	return err
}

// roomForRecords returns [ErrFull] if the bounds of the records' stream, when last seen, had no room for some more.
func (s *Store) roomForRecords(count, size int) error {
	switch info := s.runs.latest.Load(); {
	case info.Config.MaxMsgs > 0 && int64(info.State.Msgs)+int64(count) > info.Config.MaxMsgs:
		return fmt.Errorf("%w: maximum messages exceeded: the stream %s has %d of %d", ErrFull, info.Config.Name, info.State.Msgs, info.Config.MaxMsgs)
	case info.Config.MaxBytes > 0 && int64(info.State.Bytes)+int64(count*(size+storedExtra)) > info.Config.MaxBytes:
		return fmt.Errorf("%w: maximum bytes exceeded: the stream %s has %d of %d", ErrFull, info.Config.Name, info.State.Bytes, info.Config.MaxBytes)
	}
	return nil
}
