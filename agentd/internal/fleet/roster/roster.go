// Package roster lets workers know which of them are alive.
//
// Each publishes a beat every second, and measures the others' silence by its own beats that came back. So neither
// a server's outage, nor its own pause, nor a wrong clock makes a worker take another for lost.
package roster

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// Subject carries the beats.
	Subject = "cecdpop.beat"
	format  = 1

	// Interval is the time between two beats.
	Interval = time.Second
	// Lease is how many beats a worker may miss.
	Lease = 7
)

// Member is what a worker says of itself.
type Member struct {
	Format int `json:"format"`
	// ID is new each time that a worker joins.
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Started time.Time `json:"started"`
	MaxRuns int       `json:"max_runs"`
	Budget  int64     `json:"budget"`
	// RunFormat is the latest format of run that it reads. The release tells none.
	RunFormat int `json:"run_format,omitempty"`
	// Slices is how many it solves at once, and 0 if it cannot use their queue.
	Slices int `json:"slices,omitempty"`
	// Domain is that of its store. Beats cross leaf nodes, so they also come from the workers of other stores.
	Domain string `json:"domain,omitempty"`
	// Ready says that it reaches JetStream. Draining says that it takes no new runs. Gone is its last word.
	Ready    bool `json:"ready"`
	Draining bool `json:"draining,omitempty"`
	Gone     bool `json:"gone,omitempty"`
}

// Reads reports whether the worker can see and host the runs of a format.
func (m Member) Reads(runFormat int) bool { return runFormat <= max(m.RunFormat, 1) }

// Roster is one worker's view. It is safe for concurrent use.
type Roster struct {
	conn         *nats.Conn
	subscription *nats.Subscription
	stop         context.CancelFunc
	beating      sync.WaitGroup

	mutex sync.Mutex
	self  Member
	view  view
}

// Join starts to beat. Others answer a newcomer at once.
func Join(conn *nats.Conn, self Member) (*Roster, error) {
	self.Format = format
	r := &Roster{conn: conn, self: self, view: view{self: self.ID, heard: map[string]sighting{}}}
	var err error
	r.subscription, err = conn.Subscribe(Subject, r.hear)
	if err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, r.stop = context.WithCancel(context.Background())
	r.beating.Go(func() {
		for ticks := time.Tick(Interval); ctx.Err() == nil; {
			r.beat()
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})
	return r, nil
}

// Set changes what this worker says of itself, and says it at once if it is new.
func (r *Roster) Set(change func(*Member)) {
	r.mutex.Lock()
	before := r.self
	change(&r.self)
	changed := r.self != before
	r.mutex.Unlock()
	if changed {
		r.beat()
	}
}

// Leave tells the others not to wait for this worker.
func (r *Roster) Leave() {
	r.stop()
	r.beating.Wait()
	_ = r.subscription.Unsubscribe() // fails only on a closed connection
	r.Set(func(self *Member) { self.Gone = true })
}

// Members returns the live workers of this one's store, the oldest first.
func (r *Roster) Members() []Member {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.DeleteFunc(r.view.members(), func(other Member) bool {
		return other.Domain != r.self.Domain && other.Domain != "" && r.self.Domain != "" // the release tells none
	})
}

// IsDeaf reports whether this worker's own beats have stopped coming back.
func (r *Roster) IsDeaf() bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return time.Since(cmp.Or(r.view.ticked, r.self.Started)) > 3*Interval
}

// IsLost reports whether a worker has left, or has been silent for the whole lease.
func (r *Roster) IsLost(id string) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.view.isLost(id)
}

func (r *Roster) beat() {
	r.mutex.Lock()
	data, _ := json.Marshal(r.self) // a Member always has a JSON form
	r.mutex.Unlock()
	if r.conn.IsConnected() {
		_ = r.conn.Publish(Subject, data) // another follows
	}
}

func (r *Roster) hear(msg *nats.Msg) {
	var member Member
	if json.Unmarshal(msg.Data, &member) != nil || member.Format != format || member.ID == "" || member.Budget <= 0 {
		return
	}
	r.mutex.Lock()
	newcomer := r.view.note(member, time.Now())
	r.mutex.Unlock()
	if newcomer {
		r.beat()
	}
}

// view has no I/O. Its clock counts the worker's own beats.
type view struct {
	self   string
	clock  int
	ticked time.Time
	heard  map[string]sighting
}

type sighting struct {
	Member
	clock int
}

func (v *view) note(member Member, now time.Time) (newcomer bool) {
	// Beats out of turn, and those that piled up on the way, count as one.
	if member.ID == v.self && now.Sub(v.ticked) > Interval*3/4 {
		v.clock, v.ticked = v.clock+1, now
		for id, last := range v.heard {
			if id != v.self && v.clock-last.clock > Lease {
				delete(v.heard, id)
			}
		}
	}
	_, known := v.heard[member.ID]
	v.heard[member.ID] = sighting{member, v.clock}
	return !known && !member.Gone && member.ID != v.self
}

func (v *view) isLost(id string) bool {
	last, known := v.heard[id]
	return last.Gone || !known && v.clock > Lease
}

func (v *view) members() (live []Member) {
	for _, last := range v.heard {
		if !last.Gone {
			live = append(live, last.Member)
		}
	}
	slices.SortFunc(live, func(a, b Member) int { return cmp.Or(a.Started.Compare(b.Started), cmp.Compare(a.ID, b.ID)) })
	return live
}
