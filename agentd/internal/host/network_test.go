package host

import (
	"cmp"
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// network joins real hosts without a bus. Each time that all of them wait, it gives one a batch from its pairs of agents.
type network struct {
	random *rand.Rand // nil delivers all that waits, in the order of sending
	lanes  int        // beyond the first, for each host
	links  []*testLink
	budget int64
	linkOf map[string]*testLink // by agent
}

type testLink struct {
	host    *host
	sending sync.Mutex
	sent    []bus.Message
	waiting []bus.Message
	batches chan []bus.Message
	ended   bool
}

func (l *testLink) Send(message bus.Message) {
	l.sending.Lock()
	defer l.sending.Unlock()
	l.sent = append(l.sent, message)
}

func (l *testLink) Receive(ctx context.Context) ([]bus.Message, error) {
	select {
	case batch := <-l.batches:
		return batch, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// add must be called within a synctest bubble.
func (w *network) add(t *testing.T, part *dcop.Part, algorithm, root string) *host {
	t.Helper()
	link := &testLink{batches: make(chan []bus.Message)}
	link.host = newHost(Config{
		Part: part, Algorithm: algorithm, Root: root, Link: link, Memory: memory.NewPool(cmp.Or(w.budget, 1<<30)).Open(0),
		Parameters: node.Parameters{Cycles: 5, Variant: "B", Probability: 0.7},
		OnDrop:     func(err error) { t.Errorf("dropped: %v", err) },
	}, 1+w.lanes)
	if w.linkOf == nil {
		w.linkOf = map[string]*testLink{}
	}
	for _, agent := range part.Agents {
		w.linkOf[agent] = link
	}
	w.links = append(w.links, link)
	return link.host
}

// run returns each host's report once no message is left. That of a host that would hang is not final.
func (w *network) run(t *testing.T) []Report {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	reports := make([]Report, len(w.links))
	for i, link := range w.links {
		go func() {
			var err error
			if reports[i], err = link.host.run(ctx); err != nil {
				t.Error(err)
			}
			link.ended = true
		}()
	}
	for w.deliverBatch() {
	}
	stop()
	synctest.Wait()
	return reports
}

func (w *network) deliverBatch() bool {
	synctest.Wait()
	for _, link := range w.links {
		for _, message := range link.sent {
			to := w.linkOf[message.To]
			to.waiting = append(to.waiting, message)
		}
		link.sent = nil
	}
	var busy []*testLink
	for _, link := range w.links {
		if !link.ended && len(link.waiting) > 0 {
			busy = append(busy, link)
		}
	}
	if len(busy) == 0 {
		return false
	}
	link := busy[0]
	batch := link.waiting
	if w.random == nil {
		link.waiting = nil
	} else {
		link = busy[w.random.IntN(len(busy))]
		batch, link.waiting = w.pick(link.waiting)
	}
	link.batches <- batch
	return true
}

// pick takes some messages, and none that would overtake another of its pair.
func (w *network) pick(waiting []bus.Message) (batch, rest []bus.Message) {
	for share := w.random.Float64(); len(batch) == 0; share += 0.1 {
		delayed := map[[2]string]bool{}
		rest = nil
		for _, message := range waiting {
			if pair := [2]string{message.From, message.To}; delayed[pair] || w.random.Float64() > share {
				delayed[pair], rest = true, append(rest, message)
			} else {
				batch = append(batch, message)
			}
		}
	}
	return batch, rest
}
