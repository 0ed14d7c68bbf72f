package runstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/solve"
)

// A run must be able to end in a full store, where only removing works. So it is stored with three things to give up:
//
//  1. A reserve, a blob of about the size of its result. Its record is padded too, so that it need not grow.
//  2. Its problem, once it has a result or has failed.
//  3. Marks, for when others have filled the store beyond all that. Removing the mark "failed" or "cancelled" ends
//     the run so, for all who read it, until there is room to write that. The mark "whole" tells this from a purge.

const (
	reserveBlob = Work + ".reserve"
	markBlobs   = Work + ".mark"
	wholeMark   = "whole"

	leastReserve, mostReserve = 4 << 10, 1 << 20
	// A record grows by its hosts and its reason.
	leastPadding, paddingPerHost, paddedHosts = 512, 128, 8
	shortReason                               = 400
)

// Upload stores the blobs of a new run, with its reserve for a result of some size. Progress may be nil.
func (s *Store) Upload(ctx context.Context, run *Run, blobs []Blob, resultSize int, progress func(stored, total int64)) error {
	// A cluster counts a record that replaces another as one more.
	if s.runs.latest.Load().Config.Replicas > 1 {
		if err := s.roomForRecords(2, len(run.encode(s.largestMessage(&s.runs)))); err != nil {
			return err
		}
	}
	// The first mark is the oldest, so that a limit on age or size drops it before the others.
	if err := s.Put(ctx, run.ID, markBlobs+"."+wholeMark, nil); err != nil {
		return err
	}
	blobs = append(slices.Clone(blobs), Blob{reserveBlob, make([]byte, min(leastReserve+resultSize, mostReserve))},
		Blob{Name: markBlobs + "." + Failed}, Blob{Name: markBlobs + "." + Cancelled})
	var total int64
	for _, blob := range blobs {
		total += int64(len(blob.Data))
	}
	chunks, err := s.put(ctx, run.ID, blobs, func(stored int64) {
		if progress != nil {
			progress(stored, total)
		}
	})
	if err != nil {
		return err
	}
	kept, err := s.subjects(ctx, &s.data, dataPrefix+run.ID+".>")
	if unlessMissing(err) == nil && len(kept) != chunks+1 {
		return fmt.Errorf("%w: %d of the problem's %d messages were removed while it was being stored", ErrUnsafe, chunks+1-len(kept), chunks+1)
	}
	return err
}

// ReleaseReserve gives up the reserve of the run with an ID, or with "*" of all runs.
func (s *Store) ReleaseReserve(ctx context.Context, id string) error {
	return s.Drop(ctx, id, reserveBlob)
}

// DropProblem gives up the problem of a run that will need no other attempt.
func (s *Store) DropProblem(ctx context.Context, id string) error {
	var err error
	for _, tokens := range []string{shardBlobs, DirectoryBlob, Work + ".report", ledgerBlobs, solutionBlobs} {
		err = errors.Join(err, s.Drop(ctx, id, tokens))
	}
	return err
}

// Commit is [Store.Swap] that makes room if it must. An end with no new result, and a cancellation, need none at all:
// the run may then come back as another end, and Unwritten.
func (s *Store) Commit(ctx context.Context, run *Run) error {
	full := s.Swap(ctx, run)
	if !errors.Is(full, ErrFull) {
		return full
	}
	if stored, err := s.get(ctx, &s.runs, query{LastOn: runSubject(run.Name)}); err != nil || stored.Sequence != run.Revision {
		return cmp.Or(unlessMissing(err), ErrConflict) // which a cluster checks only after the room
	}
	if s.ReleaseReserve(ctx, run.ID) != nil {
		return full
	}
	if err := s.Swap(ctx, run); !errors.Is(err, ErrFull) || !run.Ended() && run.Cancelled.IsZero() {
		return err
	}
	if run.Ended() {
		run.Hosts, run.Reason = nil, ShortReason(run.Reason)
		if s.DropProblem(ctx, run.ID) != nil {
			return full
		}
		if err := s.Swap(ctx, run); !errors.Is(err, ErrFull) || run.Result != run.basis.result {
			return err
		}
	}
	return s.endByMark(ctx, run, full)
}

// ShortReason returns as much of a reason as fits where room is scarce.
func ShortReason(reason string) string {
	return strings.ToValidUTF8(reason[:min(len(reason), shortReason)], "")
}

func (s *Store) endByMark(ctx context.Context, run *Run, full error) error {
	mark := Failed
	if !run.Cancelled.IsZero() && run.State != Failed {
		mark = Cancelled
	}
	if !run.Unwritten && s.Drop(ctx, run.ID, markBlobs+"."+mark) != nil {
		return full
	}
	ends, err := s.MarkedEnds(ctx, run.ID)
	if err != nil || ends[run.ID] == "" { // the release stored runs without marks
		return full
	}
	run.endAsMarked(ends[run.ID], full)
	return nil
}

// MarkedEnds returns, by ID, the state of each run that a mark has ended. It looks at the run with an ID, or with "*" at all.
func (s *Store) MarkedEnds(ctx context.Context, id string) (map[string]string, error) {
	subjects, err := s.subjects(ctx, &s.data, dataPrefix+id+"."+markBlobs+".>")
	if err != nil {
		return nil, unlessMissing(err)
	}
	slices.Sort(subjects)
	ends := map[string]string{}
	for _, subject := range subjects {
		id, _, _ := strings.Cut(strings.TrimPrefix(subject, dataPrefix), ".")
		for _, state := range []string{Cancelled, Failed} {
			_, kept := slices.BinarySearch(subjects, chunkSubject(id, markBlobs+"."+state, 0))
			if !kept && subject == chunkSubject(id, markBlobs+"."+wholeMark, 0) {
				ends[id] = state
			}
		}
	}
	return ends, nil
}

func (r *Run) endAsMarked(state string, full error) {
	r.Unwritten = true
	if state == Cancelled {
		r.Cancelled = cmp.Or(r.Cancelled, time.Now().UTC())
		r.Finish("the run was cancelled")
		return
	}
	r.Fail(full.Error())
	r.Cause = solve.StoreFull
}

// applyMarks ends those of some runs that a mark has ended.
func (s *Store) applyMarks(ctx context.Context, runs ...*Run) error {
	open := slices.DeleteFunc(slices.Clone(runs), (*Run).Ended)
	if len(open) == 0 {
		return nil
	}
	id := "*"
	if len(open) == 1 {
		id = open[0].ID
	}
	ends, err := s.MarkedEnds(ctx, id)
	for _, run := range open {
		if state := ends[run.ID]; state != "" {
			run.endAsMarked(state, ErrFull)
		}
	}
	return err
}
