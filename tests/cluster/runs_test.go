//go:build cluster

package cluster

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// problem is a wcsp file whose one best assignment is known from how it was made.
type problem struct {
	text string
	best []int
	cost int
}

// cliques returns a tree of cliques. Each of their constraints costs 1 for the planted values and more for any others.
func cliques(count, size, domain int) problem {
	random := rand.New(rand.NewPCG(uint64(count), uint64(size)))
	var p problem
	var constraints strings.Builder
	constrain := func(a, b int) {
		p.cost++
		other := (p.best[a] + 1 + random.IntN(domain-1)) % domain
		fmt.Fprintf(&constraints, "2 %d %d %d 2\n%d %d 1\n%d %d 2\n", a, b, 3+random.IntN(7), p.best[a], p.best[b], other, random.IntN(domain))
	}
	for variable := range count * size {
		p.best = append(p.best, random.IntN(domain))
		first := variable - variable%size
		if variable == first && variable > 0 {
			constrain(random.IntN(first), variable)
		}
		for earlier := first; earlier < variable; earlier++ {
			constrain(earlier, variable)
		}
	}
	// One value saves 1 here and loses more elsewhere, so that the sum of the minima proves nothing.
	p.cost++
	fmt.Fprintf(&constraints, "1 0 1 1\n%d 0\n", (p.best[0]+1)%domain)
	domains := strings.Repeat(fmt.Sprint(domain, " "), len(p.best))
	p.text = fmt.Sprintf("cliques %d %d %d %d\n%s\n%s", len(p.best), domain, p.cost, 10*p.cost, domains, &constraints)
	return p
}

func smallProblem() problem { return cliques(20, 3, 4) }

// verify checks a result in JSON, and returns the seconds that the run took.
func (p problem) verify(t *testing.T, output string) float64 {
	t.Helper()
	var result struct {
		Status     string
		Cost       int
		Assignment map[string]int
		Seconds    float64
	}
	check(t, json.Unmarshal([]byte(output), &result))
	if result.Status != "optimal" || result.Cost != p.cost || len(result.Assignment) != len(p.best) {
		t.Fatalf("want the optimum %d, got %.300s", p.cost, output)
	}
	for variable, want := range p.best {
		if got := result.Assignment[fmt.Sprint("x", variable)]; got != want {
			t.Fatalf("x%d is %d, want %d", variable, got, want)
		}
	}
	return result.Seconds
}

// cecdpop runs a command in a worker's pod, which has the address and the credentials of NATS.
func (r *release) cecdpop(stdin string, args ...string) (string, error) {
	return r.try(stdin, "kubectl", append([]string{"exec", "--stdin", "deploy/" + r.object("worker"), "--", "cecdpop"}, args...)...)
}

// record is a run as `cecdpop runs` lists it.
type record struct {
	State   string
	Attempt int
	Slices  struct{ Done, Waiting, Cut int }
	Workers []struct {
		Name   string
		Agents int
	}
}

func (r *release) record(t *testing.T, run string) record {
	t.Helper()
	var list struct{ Runs []record }
	output, err := r.cecdpop("", "runs", run, "--json")
	check(t, err)
	check(t, json.Unmarshal([]byte(output), &list))
	return list.Runs[0]
}

func (r *release) submit(t *testing.T, run string, p problem, flags ...string) {
	t.Helper()
	_, err := r.cecdpop(p.text, append([]string{"submit", "-", "--detach", "--run", run, "--timeout", patience.String()}, flags...)...)
	check(t, err)
	r.stored[run] = p
}

// await waits for a run and checks its result.
func (r *release) await(t *testing.T, run string) record {
	t.Helper()
	output, err := r.cecdpop("", "result", run, "--wait", "--json")
	check(t, err)
	p := r.stored[run]
	seconds, ended := p.verify(t, output), r.record(t, run)
	t.Logf("%s: the optimum %d of %d agents in %.1f s, on attempt %d, by %v", run, p.cost, len(p.best), seconds, ended.Attempt, ended.Workers)
	return ended
}

func (r *release) solve(t *testing.T, run string, p problem) record {
	t.Helper()
	r.submit(t, run, p)
	return r.await(t, run)
}

// checkStored checks that the result of every earlier run is still there.
func (r *release) checkStored(t *testing.T) {
	t.Helper()
	for run, p := range r.stored {
		output, err := r.cecdpop("", "result", run, "--json")
		check(t, err)
		p.verify(t, output)
	}
	t.Logf("all %d earlier results are there", len(r.stored))
}

// startLongRun submits a problem that keeps the workers busy, and returns the name of one of them once it has begun.
func (r *release) startLongRun(t *testing.T, run string) (worker string) {
	t.Helper()
	r.submit(t, run, cliques(150, 4, 150), "--algo=dpop")
	eventually(t, func() error {
		begun := r.record(t, run)
		if begun.State == "queued" {
			return fmt.Errorf("%s is still queued", run)
		} else if begun.State != "running" {
			t.Fatalf("%s ended before it could be disturbed: %+v", run, begun)
		}
		worker = begun.Workers[0].Name
		return nil
	})
	return worker
}
