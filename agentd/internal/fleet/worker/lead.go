package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// leadInterval is how often a lead gives orders, and a worker news of each slice.
	leadInterval = 200 * time.Millisecond
	// recountInterval is how often a lead looks for slices that the queue has lost, or that workers have given back.
	recountInterval = time.Second
	// A run has at most so many slices in the queue, so that those of a later run get their turn.
	leastQueued, queuedPerSlot = 256, 4
	// lastWords is how long a run that is stopped waits for its slices' last assignments.
	lastWords = time.Second
	// queueTrouble is how long the queue may refuse a run's slices before the run fails.
	queueTrouble = 30 * time.Second
)

// lead is the one job of a sliced run. It solves no slice: it adds up the ledger, keeps the open slices in the queue,
// says which to cut, and ends the run. All that it knows is in the ledger, so another can take its place.
type lead struct {
	*job
	crew  *crew
	study *study
	queue *runstore.Queue

	ledger *slicing.Ledger
	read   uint64 // the place of the ledger's last entry

	queued             map[string]bool
	troubled           time.Time
	recounts, cuttings *rate.Limiter
	told               *dcop.Cost // the best cost in the last orders

	standing
}

func (c *crew) newLead(j *job) *lead {
	return &lead{
		job: j, crew: c, study: c.find(j.run.ID), queued: map[string]bool{},
		recounts: every(recountInterval), cuttings: every(leadInterval * 3 / 4), standing: newStanding(),
	}
}

// every allows something at once, and then once in each interval.
func every(interval time.Duration) *rate.Limiter { return rate.NewLimiter(rate.Every(interval), 1) }

func (l *lead) work(ctx, solving context.Context) error {
	const backlog = 1 << 12
	words := make(chan *nats.Msg, backlog)
	subscription, err := l.conn.ChanSubscribe(leadSubject(l.run.ID), words)
	if err != nil {
		return err
	}
	defer func() { _ = subscription.Unsubscribe() }()
	if cut, err := l.begin(ctx, solving); err != nil || !cut {
		return err
	}
	for l.queue = l.crew.queue.Load(); l.queue == nil && solving.Err() == nil; l.queue = l.crew.queue.Load() {
		if l.crew.refused.Load() {
			return l.handOver(ctx, "cannot use the queue of slices")
		}
		pause(solving, leadInterval)
	}
	for ticks, grown := time.Tick(leadInterval), true; solving.Err() == nil; {
		if grown {
			if over, err := l.step(ctx); over || err != nil {
				return err
			}
		}
		select {
		case <-solving.Done():
		case <-l.crew.leaving:
			return l.handOver(ctx, "stopped")
		case <-ticks:
			grown = true
		case word := <-words:
			grown = l.hear(word, words)
		}
	}
	return l.windUp(ctx, solving, words)
}

// begin takes up where the last lead was, or else opens the run.
func (l *lead) begin(ctx, solving context.Context) (cut bool, err error) {
	cutset, goal, err := l.loadCutset(ctx)
	if err != nil {
		return false, err
	}
	l.ledger = slicing.NewLedger(cutset, goal)
	err = l.catchUp(ctx)
	cut = l.ledger.IsCut()
	if err == nil && !cut {
		cut, err = l.open(ctx, solving)
	}
	if err == nil && cut {
		err = l.catchUp(ctx)
	}
	return cut, err
}

func (l *lead) catchUp(ctx context.Context) (err error) {
	l.read, err = l.store.ReadLedger(ctx, l.run.ID, l.read, func(entry slicing.Entry) error {
		delete(l.queued, entry.Slice)
		return l.ledger.Add(entry)
	})
	return err
}

// hear takes a word and all that wait behind it, and reports whether the ledger has grown.
func (l *lead) hear(word *nats.Msg, more <-chan *nats.Msg) (grown bool) {
	for waiting := len(more); ; waiting, word = waiting-1, <-more {
		var news slicing.News
		if json.Unmarshal(word.Data, &news) == nil {
			l.ledger.Hear(news, time.Now())
		} else {
			grown = true
		}
		if waiting == 0 {
			return grown
		}
	}
}

func (l *lead) step(ctx context.Context) (over bool, err error) {
	held, trouble := l.queued, error(nil)
	if l.recounts.Allow() { // before the ledger is read, or a slice that has just ended would seem lost
		held, trouble = l.queue.Holds(ctx, l.run.ID)
	}
	if err := errors.Join(l.catchUp(ctx), l.forgetLost(ctx, held)); err != nil {
		return false, err
	}
	verdict := l.ledger.Verdict()
	if verdict.Final {
		return true, l.end(ctx, verdict)
	}
	if err := l.outlast(ctx, errors.Join(trouble, l.fillQueue(ctx))); err != nil {
		return false, err
	}
	l.giveOrders(ctx)
	return false, l.showStanding(ctx, verdict)
}

// forgetLost lets the slices be queued again that the queue no longer holds. If one of them is in the ledger, the stream
// is not the one that was being read.
func (l *lead) forgetLost(ctx context.Context, held map[string]bool) error {
	checked := false
	for name := range l.queued {
		if held[name] {
			continue
		}
		delete(l.queued, name)
		if !checked {
			entered, err := l.store.IsEntered(ctx, l.run.ID, name)
			if err != nil {
				return err
			}
			checked = true
			if entered {
				l.read = 0
			}
		}
	}
	return nil
}

// outlast returns the queue's error only once it has lasted. A queue that is gone is made anew by then.
func (l *lead) outlast(ctx context.Context, err error) error {
	switch {
	case err == nil, errors.Is(err, runstore.ErrUnavailable) && l.queue.Tend(ctx) != nil:
		l.troubled = time.Time{}
	case l.troubled.IsZero():
		l.troubled = time.Now()
		l.log.Warn("slices not queued; trying again", "error", err)
	case time.Since(l.troubled) > queueTrouble:
		return fmt.Errorf("queueing slices: %w", err)
	}
	return nil
}

func (l *lead) fillQueue(ctx context.Context) error {
	const atOnce = 16
	best, _ := l.ledger.Best()
	room := max(leastQueued, queuedPerSlot*l.slots())
	putting, ctx := errgroup.WithContext(ctx)
	putting.SetLimit(atOnce)
	for name := range l.ledger.Open() {
		room--
		if room < 0 || ctx.Err() != nil {
			break
		}
		if !l.queued[name] {
			l.queued[name] = true
			putting.Go(func() error { return l.queue.Put(ctx, l.run.ID, name, best) })
		}
	}
	err := putting.Wait()
	if err != nil {
		l.recounts = every(recountInterval)
	}
	return err
}

// slots counts the slices that the workers solve at once.
func (l *lead) slots() (slots int) {
	for _, member := range l.crew.roster.Members() {
		if member.Ready && !member.Draining {
			slots += member.Slices
		}
	}
	return max(slots, 1)
}

func (l *lead) giveOrders(ctx context.Context) {
	var given orders
	given.Best, _ = l.ledger.Best()
	if l.cuttings.Allow() {
		fleet := slicing.Fleet{Slots: l.slots()}
		if l.ledger.Counts().Waiting == 0 {
			fleet.Idle, _ = l.queue.IsStarved(ctx) // if that is not known, the slices go on as they are
		}
		given.Cuts = l.ledger.Cuts(fleet, time.Now())
	} else if given.Best == l.told {
		return
	}
	l.told = given.Best
	tell(l.conn, crewSubject(l.run.ID), given)
}

// windUp ends a run that was stopped. The workers stop its slices by themselves.
func (l *lead) windUp(ctx, solving context.Context, words <-chan *nats.Msg) error {
	for late, waiting := time.After(lastWords), true; ; {
		if err := l.catchUp(ctx); err != nil {
			return err
		}
		if !waiting || l.ledger.Counts().Running == 0 {
			break
		}
		select {
		case <-late:
			waiting = false
		case word := <-words:
			l.hear(word, words)
		}
	}
	verdict := l.ledger.Verdict()
	if !verdict.Final {
		verdict.Reason = solve.StopReason(solving)
	}
	return l.end(ctx, verdict)
}

// handOver leaves the run to another lead at once, since that costs no work.
func (l *lead) handOver(ctx context.Context, why string) error {
	requeue := func(run *runstore.Run) { run.Requeue(fmt.Sprintf("worker %q %s", l.config.Name, why)) }
	err := l.storeStanding(ctx, l.ledger.Verdict(), requeue)
	l.log.Info("run handed over", "stored", err == nil)
	if errors.Is(err, runstore.ErrFull) { // it can do without a new result
		return l.update(ctx, requeue)
	}
	return err
}
