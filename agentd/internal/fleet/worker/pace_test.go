package worker

import (
	"testing"
	"time"
)

func TestTheWorkClockRunsByEachUsersShareOfTheProcessor(t *testing.T) {
	const ms = time.Millisecond
	wall, processor := time.Now(), time.Hour
	clock := workClock{read: func() (time.Time, time.Duration) { return wall, processor }}
	var last time.Duration
	for _, c := range []struct {
		name                  string
		wall, processor, want time.Duration
		thenMoreUsers         int
	}{
		{"no user", 1000 * ms, 700 * ms, 0, 1},
		{"an eighth of a core", 800 * ms, 100 * ms, 100 * ms, 1},
		{"two on one core", 800 * ms, 800 * ms, 400 * ms, -1},
		{"a tick in a short interval", 1 * ms, 10 * ms, 1 * ms, 0},
		{"the rest of that tick", 100 * ms, 0, 9 * ms, 0},
		{"one on four cores", 500 * ms, 2000 * ms, 500 * ms, 0},
		{"no more than a tick is left of those", 500 * ms, 0, 20 * ms, 0},
	} {
		wall, processor = wall.Add(c.wall), processor+c.processor
		now := clock.advance(c.thenMoreUsers)
		if now-last != c.want {
			t.Errorf("%s: it went on by %v, want %v", c.name, now-last, c.want)
		}
		last = now
	}
}

func TestWorkAddsToTheProcessorTime(t *testing.T) {
	before, limit := processorTime(), time.Now().Add(time.Minute)
	for processorTime() <= before {
		if time.Now().After(limit) {
			t.Fatalf("it stays at %v", before)
		}
	}
}
