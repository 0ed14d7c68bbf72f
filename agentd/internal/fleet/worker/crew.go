package worker

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
)

// crew is a shift's work on slices. It takes them from the queue while it has room, whichever run they are of.
type crew struct {
	*shift
	// queue is nil until it is open. Refused says that the account or the user's rights allow none.
	queue   atomic.Pointer[runstore.Queue]
	refused atomic.Bool
	busy    atomic.Int64
	// wanted signals that some run may have slices.
	wanted chan struct{}
	// complaint is the last that tendQueue has logged.
	complaint string

	mutex   sync.Mutex
	studies map[string]*study // by ID, of the runs that may have slices
}

func newCrew(s *shift) *crew {
	return &crew{shift: s, wanted: make(chan struct{}, 1), studies: map[string]*study{}}
}

// tendQueue makes what slices and autoscalers need, and reports whether JetStream answered. A worker does without
// if it must, and says that it takes no slices only once it has been refused.
func (c *crew) tendQueue(ctx context.Context) (answered bool) {
	queue, err := c.queue.Load(), error(nil)
	if queue == nil {
		queue, err = c.prompt.OpenQueue(ctx)
	} else {
		err = queue.Tend(ctx)
	}
	if errors.Is(err, runstore.ErrUnavailable) || ctx.Err() != nil {
		c.log.Debug("the queue of slices does not answer", "error", err)
		return false
	}
	if err == nil {
		c.queue.Store(queue)
	}
	c.refused.Store(c.queue.Load() == nil)
	c.roster.Set(func(self *roster.Member) {
		self.Slices = c.config.MaxSlices
		if c.refused.Load() {
			self.Slices = 0
		}
	})
	err = errors.Join(err, c.prompt.CountRuns(ctx))
	if err != nil && err.Error() != c.complaint {
		c.complaint = err.Error()
		c.log.Warn("slices, or scaling on waiting work, are not available", "error", err)
	}
	return true
}

// keep tends the queue for as long as ctx lasts. It closes tried after the first time.
func (c *crew) keep(ctx context.Context, tried chan<- struct{}) {
	answered := c.tendQueue(ctx)
	close(tried)
	for ctx.Err() == nil {
		if answered {
			pause(ctx, probeInterval)
		} else {
			pause(ctx, shiftPause)
		}
		answered = c.tendQueue(ctx)
		if answered && c.schedules(runstore.SumsFormat) {
			c.clearQueue(ctx)
		}
	}
}

// follow keeps a study of each active run that may be sliced, and stops the slices of those that are over.
func (c *crew) follow(ctx context.Context, active map[string]*runstore.Run) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for id, study := range c.studies {
		if run := active[study.run.Name]; run == nil || run.ID != id {
			study.abandon()
			delete(c.studies, id)
		}
	}
	for _, run := range active {
		if c.studies[run.ID] == nil && run.Core != nil {
			c.studies[run.ID] = c.newStudy(ctx, run)
			select {
			case c.wanted <- struct{}{}:
			default:
			}
		}
		if study := c.studies[run.ID]; study != nil && !run.Cancelled.IsZero() {
			study.stop(errors.New(run.StopReason()))
		}
	}
}

// find returns the study of the run with an ID, or nil.
func (c *crew) find(id string) *study {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.studies[id]
}

// expectsSlices reports whether any run may still have some.
func (c *crew) expectsSlices() bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, study := range c.studies {
		if study.solving.Err() == nil {
			return true
		}
	}
	return false
}

// take takes slices until taking ends. Those under way go on for as long as their runs' studies do.
func (c *crew) take(taking context.Context) {
	slots := make(chan struct{}, c.config.MaxSlices)
	for {
		select {
		case <-taking.Done():
			return
		case slots <- struct{}{}:
		}
		ticket := c.await(taking)
		if ticket == nil {
			return
		}
		// A ticket that is of no use here is removed. If its run goes on, the lead queues it again.
		study := c.find(ticket.Run)
		if study == nil || study.solving.Err() != nil || taking.Err() != nil {
			ticket.Remove()
			<-slots
			continue
		}
		c.metrics.SlicesActive.Set(float64(c.busy.Add(1)))
		c.running.Go(func() {
			if !study.serve(ticket) {
				c.metrics.Slices[metrics.Returned].Inc()
			}
			c.metrics.SlicesActive.Set(float64(c.busy.Add(-1)))
			<-slots
		})
	}
}

// await returns the next ticket, or nil once taking has ended. It asks the queue only while some run may have slices.
func (c *crew) await(taking context.Context) *runstore.Ticket {
	for taking.Err() == nil {
		queue := c.queue.Load()
		if !c.expectsSlices() || queue == nil {
			select {
			case <-taking.Done():
			case <-c.wanted:
			case <-time.After(tendInterval):
			}
			continue
		}
		ticket, err := queue.Take()
		if ticket != nil {
			return ticket
		}
		if err != nil {
			if !errors.Is(err, nats.ErrDisconnected) {
				_ = queue.Tend(taking) // the next try shows whether it helped
			}
			pause(taking, runstore.PollInterval)
		}
	}
	return nil
}

// clearQueue removes the slices of runs that are over, which an autoscaler would take for work.
func (c *crew) clearQueue(ctx context.Context) {
	if queue := c.queue.Load(); queue != nil {
		_ = queue.Clear(ctx, func(id string) bool { return c.find(id) != nil }) // the next sweep tries again
	}
}
