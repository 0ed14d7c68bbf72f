package slicing

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Format is the version of what a sliced run stores: its cutset, its entries and its tickets.
const Format = 1

// Entry is one line of a run's ledger: a better assignment, or the end of a slice. What it says is true whatever else
// is in the ledger, so entries may be lost or repeated, but never add up to a wrong proof.
type Entry struct {
	Format int    `json:"format"`
	Worker string `json:"worker"`

	// Cost is that of the assignment in the blob that Solution names.
	Cost     *dcop.Cost `json:"cost,omitempty"`
	Solution string     `json:"solution,omitempty"`

	Slice string `json:"slice,omitempty"`
	// No assignment of the slice beats Bound. Empty says that it has none at all.
	Bound *dcop.Cost `json:"bound,omitempty"`
	Empty bool       `json:"empty,omitempty"`
	// Parts, if set, is about how many slices take this one's place: see [Cutset.Cut].
	Parts int `json:"parts,omitempty"`
	// Reason and Cause say why a slice has ended with neither a proof nor parts.
	Reason    string     `json:"reason,omitempty"`
	Cause     string     `json:"cause,omitempty"`
	RoundedTo *int       `json:"rounded_to,omitempty"`
	Began     time.Time  `json:"began,omitzero"`
	Seconds   float64    `json:"seconds,omitempty"`
	Stats     host.Stats `json:"stats,omitzero"`
}

// Ledger adds up a run's entries. At first, the whole problem is its one open slice.
type Ledger struct {
	Goal
	cutset Cutset

	open  map[string]*openSlice
	line  []*openSlice     // in the order of opening, with some that have ended
	early map[string]Entry // of slices that are not open, or not yet
	best  *Entry
	// ended is the weakest bound of the slices that have ended without parts, and obstacle the first that had no proof.
	ended    bound
	obstacle Entry

	began     time.Time
	roundedTo *int
	stats     solve.Stats
	counts    solve.Slices
	doneBy    map[string]int
}

// Goal is what a run looks for.
type Goal struct {
	Objective dcop.Objective
	// Cutoff is the problem's own, and Gap is in percent.
	Cutoff *dcop.Cost
	Gap    float64
}

type openSlice struct {
	Slice
	name       string
	bound      bound
	generation int // the cuts that have led to it
	news       *News
}

// bound is a total that nothing in some slices beats. It is forbidden if they hold no assignment, and nil if unknown.
type bound = *dcop.Cost

func (g Goal) weaker(a, b bound) bound {
	if a == nil || b != nil && g.Objective.Prefers(*a, *b) {
		return a
	}
	return b
}

func (g Goal) stronger(a, b bound) bound {
	if g.weaker(a, b) == a {
		return b
	}
	return a
}

// NewLedger returns a ledger with no entries.
func NewLedger(cutset Cutset, goal Goal) *Ledger {
	l := &Ledger{
		Goal: goal, cutset: cutset, open: map[string]*openSlice{}, early: map[string]Entry{}, ended: new(dcop.Forbidden()),
		stats: solve.Stats{Phases: map[string]solve.PhaseStats{}}, doneBy: map[string]int{},
	}
	l.begin(&openSlice{name: WholeName})
	return l
}

// Add takes an entry. Of two for one slice, the first counts.
func (l *Ledger) Add(entry Entry) error {
	switch slice := l.open[entry.Slice]; {
	case entry.Format != Format:
		return fmt.Errorf("the run's slices have format %d, and this program reads format %d", entry.Format, Format)
	case entry.Parts > MaxParts:
		return fmt.Errorf("a stored slice is cut in %d, and the limit is %d", entry.Parts, MaxParts)
	case entry.Cost != nil:
		if l.best == nil || l.Objective.Prefers(*entry.Cost, *l.best.Cost) {
			l.best = &entry
		}
	case slice != nil:
		l.end(slice, entry)
	default:
		l.early[entry.Slice] = entry
	}
	return nil
}

func (l *Ledger) begin(slice *openSlice) {
	l.open[slice.name], l.line = slice, append(l.line, slice)
	if entry, ended := l.early[slice.name]; ended {
		delete(l.early, slice.name)
		l.end(slice, entry)
	}
}

func (l *Ledger) end(slice *openSlice, entry Entry) {
	delete(l.open, slice.name)
	l.count(entry)
	proved := l.stronger(slice.bound, entry.Bound)
	if entry.Empty {
		proved = new(dcop.Forbidden())
	}
	var parts []Slice
	if entry.Parts > 0 {
		parts = l.cutset.Cut(slice.Slice, entry.Parts)
	}
	for _, part := range parts {
		l.begin(&openSlice{Slice: part, name: part.String(), bound: proved, generation: slice.generation + 1})
	}
	switch {
	case len(parts) > 0:
		l.counts.Cut++
		return
	case entry.Reason == "":
		l.counts.Done++
		l.doneBy[entry.Worker]++
	default:
		l.counts.Stopped++
		if l.obstacle.Reason == "" {
			l.obstacle = entry
		}
	}
	l.ended = l.weaker(l.ended, proved)
}

func (l *Ledger) count(entry Entry) {
	if l.began.IsZero() {
		l.began = entry.Began
	}
	if entry.RoundedTo != nil && (l.roundedTo == nil || *entry.RoundedTo < *l.roundedTo) {
		l.roundedTo = entry.RoundedTo
	}
	l.counts.Seconds += entry.Seconds
	l.stats.AddLater(entry.Stats, max(0, entry.Began.Sub(l.began)))
}

// IsCut reports whether the whole problem has given way to slices.
func (l *Ledger) IsCut() bool { return l.open[WholeName] == nil }

// Began returns when the attempt began that cut the whole.
func (l *Ledger) Began() time.Time { return l.began }

// Open yields the names of the slices that have not ended, the first opened first.
func (l *Ledger) Open() iter.Seq[string] {
	if len(l.line) > 2*len(l.open) {
		l.line = slices.DeleteFunc(l.line, func(slice *openSlice) bool { return l.open[slice.name] != slice })
	}
	return func(yield func(string) bool) {
		for _, slice := range l.line {
			if l.open[slice.name] == slice && !yield(slice.name) {
				return
			}
		}
	}
}

// Best returns the cost of the best assignment and the name of its blob, or nil.
func (l *Ledger) Best() (cost *dcop.Cost, solution string) {
	if l.best == nil {
		return nil, ""
	}
	return l.best.Cost, l.best.Solution
}

// Stats returns the work of all slices that have ended.
func (l *Ledger) Stats() solve.Stats { return l.stats }

// Counts returns how far the slices are.
func (l *Ledger) Counts() solve.Slices {
	counts := l.counts
	for _, slice := range l.open {
		if slice.news != nil {
			counts.Running++
		}
	}
	counts.Waiting = len(l.open) - counts.Running
	return counts
}

// Share is how many slices one worker has finished.
type Share struct {
	Worker string `json:"worker"`
	Done   int    `json:"done"`
}

// Shares returns those of the workers that have finished the most, and of some that are at their first.
func (l *Ledger) Shares(most int) (shares []Share) {
	for _, slice := range l.open {
		if slice.news != nil {
			l.doneBy[slice.news.Worker] += 0
		}
	}
	for worker, done := range l.doneBy {
		shares = append(shares, Share{worker, done})
	}
	slices.SortFunc(shares, func(a, b Share) int { return cmp.Or(b.Done-a.Done, cmp.Compare(a.Worker, b.Worker)) })
	return shares[:min(len(shares), most)]
}
