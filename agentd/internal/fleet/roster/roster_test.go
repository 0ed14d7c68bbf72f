package roster

import (
	"testing"
	"time"
)

type clockedView struct {
	view
	now time.Time
}

func newView() *clockedView {
	return &clockedView{view{self: "me", heard: map[string]sighting{}}, time.Unix(1, 0)}
}

func (v *clockedView) ownBeats(count int, pause time.Duration) {
	for range count {
		v.now = v.now.Add(pause)
		v.note(Member{ID: "me"}, v.now)
	}
}

func TestASilentWorkerIsLostAfterTheLease(t *testing.T) {
	v := newView()
	if !v.note(Member{ID: "other"}, v.now) || v.note(Member{ID: "other"}, v.now) {
		t.Error("only a worker's first beat should be answered")
	}
	if v.ownBeats(Lease, Interval); v.isLost("other") || v.isLost("never heard") || len(v.members()) != 2 {
		t.Error("a worker was lost within its lease")
	}
	if v.ownBeats(1, Interval); !v.isLost("other") || !v.isLost("never heard") || v.isLost("me") || len(v.members()) != 1 {
		t.Error("the silent workers, and only they, should be lost")
	}
	if v.note(Member{ID: "other"}, v.now); v.isLost("other") {
		t.Error("a worker that beats again is still lost")
	}
}

func TestAnOutageLosesNobody(t *testing.T) {
	v := newView()
	v.ownBeats(100, Interval)
	v.note(Member{ID: "other"}, v.now)
	v.ownBeats(1, time.Hour)
	if v.ownBeats(3600, time.Microsecond); v.isLost("other") {
		t.Error("beats that piled up during an outage were counted")
	}
}

func TestAWorkerThatLeavesIsLostAtOnce(t *testing.T) {
	v := newView()
	if v.note(Member{ID: "other", Gone: true}, v.now); !v.isLost("other") || len(v.members()) != 0 {
		t.Error("it still counts")
	}
}
