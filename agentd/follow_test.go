package agentd_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// twoHeaters both hear a thermometer. A reading of the sensor "mark" shows that all before it have had their effect.
func twoHeaters(t *testing.T, degrees []dcop.Value) *dcop.Problem {
	problem := &dcop.Problem{Objective: dcop.Minimize, Variables: []dcop.Variable{
		{Name: "room", Domain: degrees, External: true}, {Name: "mark", Domain: dcop.Range(0, 99), External: true},
	}}
	for _, name := range []string{"east", "west"} {
		err := problem.AddConstraint(name, []int{0, 1, problem.AddVariable(name, dcop.Range(0, 3))}, func(v []dcop.Value) float64 {
			return math.Abs(v[0].Float() + v[2].Float() - 23)
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return problem
}

// started stops a follower when the test ends.
func started(t *testing.T) func(*agentd.Follower, error) *agentd.Follower {
	return func(follower *agentd.Follower, err error) *agentd.Follower {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = follower.Stop() })
		return follower
	}
}

// roomAfter sets the room's reading, and returns what the run then takes it for.
func roomAfter(t *testing.T, follower *agentd.Follower, degrees float64, mark int) string {
	t.Helper()
	if err := follower.SetAll(dcop.Assignment{"room": dcop.Float(degrees), "mark": dcop.Int(int64(mark))}); err != nil {
		t.Fatal(err)
	}
	for result := range follower.Results() {
		if result.Readings["mark"].Int() == int64(mark) {
			return result.Readings["room"].String()
		}
	}
	_, err := follower.Stop()
	t.Fatal("the run ended:", err)
	return ""
}

func TestAReadingCountsAsTheNearestValueWithoutFlapping(t *testing.T) {
	follower := started(t)(agentd.Follow(t.Context(), twoHeaters(t, dcop.Range(15, 25)), agentd.Options{}))
	for i, step := range []struct {
		degrees float64
		want    string
	}{{21.4, "21"}, {21.5, "21"}, {21.59, "21"}, {21.6, "22"}, {21.45, "22"}, {21.55, "22"}, {21.4, "21"}, {17.55, "18"}, {19.45, "19"}, {25, "25"}} {
		if got := roomAfter(t, follower, step.degrees, i+1); got != step.want {
			t.Fatalf("step %d: %v counts as %s, want %s", i, step.degrees, got, step.want)
		}
	}
}

func TestProcessesThatHeardDifferentReadingsAgreeNearAMidpoint(t *testing.T) {
	connect, parts := deviceBus(t), partsOf(twoHeaters(t, dcop.Range(15, 25)))
	join := func(agent string) *agentd.Follower {
		return started(t)(agentd.FollowPart(t.Context(), parts[agent], agentd.Options{Conn: connect(), Run: "home"}))
	}
	east, west := join("east"), join("west")
	roomAfter(t, west, 21, 1)
	roomAfter(t, east, 22, 2) // the last that west heard itself is 21
	for result := range west.Results() {
		if result.Readings["mark"].Int() == 2 {
			break
		}
	}
	for i, follower := range []*agentd.Follower{west, east, west} {
		if got := roomAfter(t, follower, 21.45, 3+i); got != "22" {
			t.Fatalf("step %d: the room is at %s", i, got)
		}
	}
}

func TestUnevenNumbersAreCodesUnlessNamed(t *testing.T) {
	problem := twoHeaters(t, []dcop.Value{dcop.Int(10), dcop.Int(20), dcop.Int(22)})
	strict := started(t)(agentd.Follow(t.Context(), problem, agentd.Options{}))
	if err := strict.Set("room", dcop.Int(17)); !errors.Is(err, agentd.ErrBadReading) {
		t.Errorf("a code was rounded: %v", err)
	}
	named := started(t)(agentd.Follow(t.Context(), problem, agentd.Options{Nearest: []string{"room"}}))
	if got := roomAfter(t, named, 17, 1); got != "20" {
		t.Errorf("17 counts as %s", got)
	}
	for _, options := range []agentd.Options{{Nearest: []string{"attic"}}, {Nearest: []string{"east"}}, {External: []string{"east"}}} {
		if _, err := agentd.Follow(t.Context(), problem, options); !errors.Is(err, dcop.ErrInvalidOption) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}

func TestAFollowerRefusesBadReadingsAndLateOnes(t *testing.T) {
	follower := started(t)(agentd.Follow(t.Context(), twoHeaters(t, dcop.Range(15, 25)), agentd.Options{}))
	for _, readings := range []dcop.Assignment{
		{"attic": dcop.Int(20)}, {"east": dcop.Int(1)}, {"room": dcop.Float(25.1), "mark": dcop.Int(7)}, {"room": dcop.Float(math.NaN())},
	} {
		if err := follower.SetAll(readings); !errors.Is(err, agentd.ErrBadReading) {
			t.Errorf("%v: %v", readings, err)
		}
	}
	roomAfter(t, follower, 20, 0)
	if status := follower.Status(); status.Readings["mark"].Value != dcop.Int(0) {
		t.Errorf("a reading was kept from a set that was refused: %+v", status)
	}
	if last, err := follower.Stop(); err != nil || last.Status != agentd.Optimal {
		t.Fatal(last, err)
	}
	if err := follower.Set("room", dcop.Int(20)); !errors.Is(err, agentd.ErrStopped) || follower.Status().State != agentd.Stopped {
		t.Errorf("after the end: %v, %s", err, follower.Status().State)
	}
}

func TestAFollowerKeepsTheLastResultsForASlowReader(t *testing.T) {
	conn, solved := deviceBus(t)(), make(chan struct{}, 1)
	options := agentd.Options{Conn: conn, Run: "home", OnResult: func(*agentd.Result) { solved <- struct{}{} }}
	follower := started(t)(agentd.Follow(t.Context(), twoHeaters(t, dcop.Range(15, 25)), options))
	const last = 2 * agentd.ResultBacklog
	<-solved
	for mark := 1; mark <= last; mark++ {
		if err := conn.Publish(bus.SensorSubject("home", "mark"), fmt.Append(nil, mark)); err != nil {
			t.Fatal(err)
		}
		<-solved
	}
	_, _ = follower.Stop()
	want := int64(last - agentd.ResultBacklog)
	for result := range follower.Results() {
		want++
		if got := result.Readings["mark"].Int(); got != want {
			t.Fatalf("got the result of mark %d, want %d", got, want)
		}
	}
	if want != last {
		t.Errorf("the last result is that of mark %d", want)
	}
}
