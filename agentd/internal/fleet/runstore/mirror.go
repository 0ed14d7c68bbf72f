package runstore

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

const (
	// walkers share the revisions that are new.
	walkers = 32
	// recountPause is the least time between two comparisons of all names. Counts also differ while runs come in.
	recountPause = 2 * time.Second
	// trustLimit is how long a mirror goes without a check of its past. An outage behind a leaf node may go unseen.
	trustLimit = time.Minute
)

// Mirror follows the records. It trusts nothing that it has read to be still there: it compares its count with the
// stream's each time, and checks its past after each outage. It is for one goroutine.
type Mirror struct {
	// Active holds the runs that have not ended, by name.
	Active map[string]*Run

	store    *Store
	known    map[string]entry // every record, by subject
	revision uint64           // all up to it have been read
	news     News

	created, written   time.Time // the stream, and its last record
	reconnects         uint64
	trusted, recounted time.Time
}

// entry is where and when a record was written, and its run unless that has ended or is unreadable.
type entry struct {
	revision uint64
	time     time.Time
	active   *Run
}

// News is what a mirror has found.
type News struct {
	// Ended leaves out the runs that had ended before the first look. Removed ones were active, and are gone.
	Ended, Removed []*Run
	Unreadable     []error
	// Any says that some record has changed.
	Any bool
}

// NewMirror returns a mirror that knows nothing yet.
func (s *Store) NewMirror() *Mirror {
	return &Mirror{Active: map[string]*Run{}, store: s, known: map[string]entry{}}
}

// Sync reads what has changed. It returns [ErrNotFound] if the stream is gone, and [ErrReplaced] if it is not the one
// that was read before. The mirror is then of no more use.
func (m *Mirror) Sync(ctx context.Context) (News, error) {
	first, reconnects := m.created.IsZero(), m.store.conn.Stats().Reconnects
	info, err := m.store.inspect(ctx, &m.store.runs, "")
	if err == nil {
		err = m.catchUp(ctx, info, reconnects)
	}
	if err != nil {
		m.trusted = time.Time{}
		return News{}, err
	}
	m.created, m.written, m.reconnects = info.Created, info.State.LastTime, reconnects
	news := m.news
	m.news = News{}
	if first {
		news.Ended = nil
	}
	return news, nil
}

func (m *Mirror) catchUp(ctx context.Context, info *jetstream.StreamInfo, reconnects uint64) error {
	last := info.State.LastSeq
	if last < m.revision {
		return ErrReplaced
	}
	rewritten := last == m.revision && !info.State.LastTime.Equal(m.written)
	if rewritten || !info.Created.Equal(m.created) || reconnects != m.reconnects || time.Since(m.trusted) > trustLimit {
		if err := m.checkPast(ctx); err != nil {
			return err
		}
	}
	var err error
	if m.revision == 0 && last > 0 {
		err = m.recount(ctx, true)
	} else {
		err = m.walk(ctx, last)
	}
	if err != nil {
		return err
	}
	m.revision = last
	if uint64(len(m.known)) != info.State.NumSubjects && time.Since(m.recounted) > recountPause {
		return m.recount(ctx, false)
	}
	return nil
}

// checkPast reads the active runs again, and the newest record that should be final. If that one is as it was, so is
// all before it, and the mirror goes back only to there.
func (m *Mirror) checkPast(ctx context.Context) error {
	var subjects []string
	witness := ""
	for subject, known := range m.known {
		if known.active != nil {
			subjects = append(subjects, subject)
		} else if known.revision > m.known[witness].revision {
			witness = subject
		}
	}
	before := m.known[witness]
	if witness != "" {
		subjects = append(subjects, witness)
	}
	if err := m.read(ctx, subjects); err != nil {
		return err
	}
	m.revision, m.trusted = min(m.revision, before.revision), time.Now()
	if m.known[witness].revision != before.revision {
		m.revision = 0
	}
	return nil
}

// recount forgets the records that are gone, and reads those that it lacks, or all.
func (m *Mirror) recount(ctx context.Context, all bool) error {
	subjects, err := m.store.subjects(ctx, &m.store.runs, runPrefix+"*")
	if err != nil {
		return err
	}
	gone := maps.Clone(m.known)
	subjects = slices.DeleteFunc(subjects, func(subject string) bool {
		_, known := gone[subject]
		delete(gone, subject)
		return known && !all
	})
	for subject := range gone {
		m.forget(subject)
	}
	if !all {
		m.recounted = time.Now()
	}
	return m.read(ctx, subjects)
}

func (m *Mirror) read(ctx context.Context, subjects []string) error {
	messages, err := m.store.records(ctx, subjects)
	for i := 0; i < len(subjects) && err == nil; i++ {
		if messages[i] == nil {
			m.forget(subjects[i])
		} else {
			err = m.take(messages[i])
		}
	}
	return err
}

// walk reads the records that were written after the mirror's revision, up to last. One that has been replaced
// meanwhile gives way to a later one, so however fast records change, the walk ends.
func (m *Mirror) walk(ctx context.Context, last uint64) error {
	stride := (last - m.revision + walkers - 1) / walkers
	var found [walkers][]*message
	group, walking := errgroup.WithContext(ctx)
	for i, first := 0, m.revision+1; first <= last; i, first = i+1, first+stride {
		group.Go(func() error {
			for next := first; next < first+stride && next <= last; {
				stored, err := m.store.get(walking, &m.store.runs, query{NextOn: runPrefix + "*", From: next})
				if err != nil {
					return unlessMissing(err)
				}
				found[i], next = append(found[i], stored), stored.Sequence+1
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	newest := map[string]*message{}
	for _, stored := range slices.Concat(found[:]...) {
		if other := newest[stored.Subject]; other == nil || other.Sequence < stored.Sequence {
			newest[stored.Subject] = stored
		}
	}
	for _, stored := range newest {
		if stored.Sequence < m.known[stored.Subject].revision { // a stream that an admin lets keep older ones
			continue
		}
		if err := m.take(stored); err != nil {
			return err
		}
	}
	return nil
}

func (m *Mirror) take(stored *message) error {
	before := m.known[stored.Subject]
	switch {
	case stored.Sequence == before.revision && stored.Time.Equal(before.time):
		return nil
	case stored.Sequence <= before.revision:
		return ErrReplaced
	}
	if before.active != nil {
		delete(m.Active, before.active.Name)
	}
	now := entry{revision: stored.Sequence, time: stored.Time}
	switch run, err := parseRun(stored.Subject, stored.Data, stored.Sequence); {
	case err != nil:
		m.news.Unreadable = append(m.news.Unreadable, err)
	case run.Ended():
		m.news.Ended = append(m.news.Ended, run)
	default:
		now.active, m.Active[run.Name] = run, run
	}
	m.known[stored.Subject], m.news.Any = now, true
	return nil
}

func (m *Mirror) forget(subject string) {
	if run := m.known[subject].active; run != nil {
		delete(m.Active, run.Name)
		m.news.Removed, m.news.Any = append(m.news.Removed, run), true
	}
	delete(m.known, subject)
}
