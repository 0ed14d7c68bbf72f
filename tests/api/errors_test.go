// Package api tests what the exported packages promise together, as a program outside the module meets them.
package api

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

var sentinels = map[string]error{
	"problem": dcop.ErrInvalidProblem, "assignment": dcop.ErrInvalidAssignment, "option": dcop.ErrInvalidOption, "limit": dcop.ErrLimit,
	"costs": problemfile.ErrCosts, "cutoff": problemfile.ErrCutoff, "missing": fs.ErrNotExist,
	"packet": codec.ErrMalformed, "packet-version": codec.ErrVersion,
	"envelope": bus.ErrMalformed, "envelope-version": bus.ErrVersion, "too-large": bus.ErrTooLarge, "message": bus.ErrInvalidMessage,
	"server": bus.ErrServerStart, "unprotected": bus.ErrUnprotected, "unreachable": bus.ErrUnreachable, "closed": bus.ErrClosed,
	"failed": agentd.ErrRunFailed, "disagree": agentd.ErrPartsDisagree, "taken": agentd.ErrNameTaken,
	"no-run": agentd.ErrNoRun, "no-result": agentd.ErrNoResult, "exists": agentd.ErrRunExists, "unreadable": agentd.ErrUnreadable,
	"no-jetstream": agentd.ErrNoJetStream, "unavailable": agentd.ErrUnavailable, "used": agentd.ErrWorkerUsed,
}

// kindsOf lists every sentinel that an error is, and then every type that it has, with the type's telling field.
func kindsOf(err error) string {
	var kinds []string
	for _, name := range slices.Sorted(maps.Keys(sentinels)) {
		if errors.Is(err, sentinels[name]) {
			kinds = append(kinds, name)
		}
	}
	if e, ok := errors.AsType[*dcop.OptionError](err); ok {
		kinds = append(kinds, "Option="+e.Option)
	}
	if e, ok := errors.AsType[*bus.ConfigError](err); ok {
		kinds = append(kinds, "Config="+e.Option)
	}
	if e, ok := errors.AsType[*problemfile.FileError](err); ok {
		kinds = append(kinds, "File="+filepath.Base(e.File))
	}
	if e, ok := errors.AsType[*problemfile.NoReadingError](err); ok {
		kinds = append(kinds, "NoReading="+e.Variable)
	}
	if e, ok := errors.AsType[*agentd.RunError](err); ok {
		kinds = append(kinds, "Run="+e.Run)
	}
	return strings.Join(kinds, " ")
}

// expect requires that an error is of the given kinds, and of no other.
func expect(t *testing.T, want string, err error) {
	t.Helper()
	if got := kindsOf(err); got != want {
		t.Errorf("%v: is %q, want %q", err, got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const pair = `objective: min
domains: {d: {values: [0, 1]}}
variables: {x: {domain: d}, y: {domain: d}}
constraints: {c: {type: intention, function: x + y - 0.5}}
`

func load(text string, options problemfile.Options) (*dcop.Problem, error) {
	options.Stdin = strings.NewReader(text)
	return problemfile.Load([]string{"-"}, options)
}

func pairProblem() *dcop.Problem { return must(load(pair, problemfile.Options{})) }

func connect(t *testing.T, config bus.ServerConfig) *nats.Conn {
	server := must(bus.StartServer(config))
	t.Cleanup(server.Close)
	conn := must(server.Connect())
	t.Cleanup(conn.Close)
	return conn
}

func TestErrorsOfProblems(t *testing.T) {
	expect(t, "problem", (&dcop.Problem{}).Validate())
	expect(t, "problem", errorOf(dcop.ParseCost("much")))
	expect(t, "problem", errorOf(dcop.Decimal(math.NaN())))
	expect(t, "limit problem", errorOf(dcop.NewTable([]int{dcop.MaxDomain, dcop.MaxDomain}, dcop.Cost{})))
	expect(t, "assignment", errorOf(pairProblem().Evaluate(dcop.Assignment{"x": dcop.Int(0)})))
	expect(t, "option Option=Density", errorOf(gen.Random{Variables: 3, Domain: 2, Density: 2}.Generate()))
	expect(t, "limit", errorOf(gen.Random{Variables: 100_000, Domain: 2, Density: 1}.Generate()))
}

func TestErrorsOfFiles(t *testing.T) {
	var plain problemfile.Options
	expect(t, "missing File=absent.yaml", errorOf(problemfile.Load([]string{filepath.Join(t.TempDir(), "absent.yaml")}, plain)))
	expect(t, "File=stdin", errorOf(load("variables: [", plain)))
	expect(t, "limit File=stdin", errorOf(load(strings.Replace(pair, "0, 1", "0 .. 9999999", 1), plain)))
	expect(t, "File=stdin NoReading=e", errorOf(load(pair+"external_variables: {e: {domain: d}}", plain)))
	expect(t, "option Option=Set", errorOf(load(pair, problemfile.Options{Set: map[string]string{"x": "1"}})))
	expect(t, "option Option=path", errorOf(problemfile.FormatOf("problem.txt")))
	expect(t, "costs", problemfile.Write(io.Discard, pairProblem(), problemfile.WCSP, nil))
	_, _, err := problemfile.LoadAssignment("-", pairProblem(), problemfile.Options{Stdin: strings.NewReader(`{"x": 7, "y": 0}`)})
	expect(t, "assignment File=stdin", err)

	_, err = load(strings.Replace(pair, "y: {domain: d}", "y: {domain: e}", 1), plain)
	if fault, ok := errors.AsType[*problemfile.FileError](err); !ok || fault.Line != 3 || fault.Column != 41 {
		t.Errorf("want line 3, column 41, got %#v", err)
	}
}

func TestErrorsOfMessagesAndServers(t *testing.T) {
	expect(t, "packet", errorOf(codec.Unmarshal(codec.PhaseUtil, []byte("?"))))
	expect(t, "packet", errorOf(codec.UnmarshalPresence([]byte("?"))))
	expect(t, "envelope", errorOf(bus.ParseEnvelope([]byte("?"))))
	expect(t, "envelope", errorOf(bus.Name("a.b")))
	expect(t, "Config=Password", errorOf(bus.StartServer(bus.ServerConfig{Listen: "127.0.0.1:0", User: "ann"})))
	expect(t, "Config=Listen", errorOf(bus.StartServer(bus.ServerConfig{Listen: "127.0.0.1:port"})))

	server := must(bus.StartServer(bus.ServerConfig{Listen: "127.0.0.1:0"}))
	defer server.Close()
	expect(t, "server", errorOf(bus.StartServer(bus.ServerConfig{Listen: strings.TrimPrefix(server.URL(), "nats://")})))
}

func TestErrorsOfRuns(t *testing.T) {
	ctx, problem := t.Context(), pairProblem()
	expect(t, "problem", errorOf(agentd.Solve(ctx, &dcop.Problem{}, agentd.Options{})))
	for option, options := range map[string]agentd.Options{
		"Algorithm": {Algorithm: "adopt"}, "Root": {Root: "z"}, "MaxMemory": {MaxMemory: -1},
		"External": {External: []string{"z"}}, "Conn": {Follow: true},
	} {
		expect(t, "option Option="+option, errorOf(agentd.Solve(ctx, problem, options)))
	}
	for _, options := range []agentd.Options{{Gap: -1}, {Gap: math.NaN()}, {Gap: math.Inf(1)}, {Gap: 5, Algorithm: agentd.CeC}} {
		expect(t, "option Option=Gap", errorOf(agentd.Solve(ctx, problem, options)))
	}
	expect(t, "option Option=Start", errorOf(agentd.Solve(ctx, problem, agentd.Options{Start: dcop.Assignment{"x": dcop.Int(0)}, Algorithm: agentd.DPOP})))
	for _, start := range []dcop.Assignment{{"z": dcop.Int(0)}, {"x": dcop.Int(2)}, {"x": dcop.Text("0")}} {
		expect(t, "assignment option Option=Start", errorOf(agentd.Solve(ctx, problem, agentd.Options{Start: start})))
	}
	problem.Variables[0].Initial = new(dcop.Int(2))
	expect(t, "problem", errorOf(agentd.Solve(ctx, problem, agentd.Options{})))
	expect(t, "option Option=MaxRuns", errorOf(agentd.NewWorker(agentd.WorkerConfig{MaxRuns: -1})))
}

func TestErrorsOfDevices(t *testing.T) {
	conn := connect(t, bus.ServerConfig{})
	alone := func(agent string) string { return agent }
	other := must(load(strings.Replace(pair, "x + y", "x - y", 1), problemfile.Options{}))
	failures := make(chan error)
	for _, part := range []*dcop.Part{pairProblem().Split(alone)["x"], other.Split(alone)["y"]} {
		go func() { failures <- errorOf(agentd.Join(t.Context(), part, agentd.Options{Conn: conn, Run: "r"})) }()
	}
	expect(t, "disagree failed", <-failures)
	expect(t, "disagree failed", <-failures)
	expect(t, "option Option=Run", errorOf(agentd.Join(t.Context(), pairProblem().Whole(), agentd.Options{Conn: conn})))
	for name, want := range map[string]string{"x": "assignment option Option=Start", "elsewhere": ""} {
		expect(t, want, errorOf(agentd.Join(t.Context(), pairProblem().Whole(), agentd.Options{Conn: conn, Run: "s", Start: dcop.Assignment{name: dcop.Int(2)}})))
	}
}

func TestErrorsOfSubmittedRuns(t *testing.T) {
	ctx, problem := t.Context(), pairProblem()
	expect(t, "no-jetstream", errorOf(agentd.NewClient(connect(t, bus.ServerConfig{})).Submit(ctx, problem, agentd.SubmitOptions{})))

	conn := connect(t, bus.ServerConfig{Store: t.TempDir()})
	client := agentd.NewClient(conn)
	expect(t, "no-run", errorOf(client.Run(ctx, "r")))
	// Only the worker finds that there is no such agent to leave to a device.
	run := must(client.Submit(ctx, problem, agentd.SubmitOptions{Options: agentd.Options{Run: "r", External: []string{"z"}}}))
	expect(t, "no-result", errorOf(client.Result(ctx, "r")))
	expect(t, "exists", errorOf(client.Submit(ctx, problem, agentd.SubmitOptions{Options: agentd.Options{Run: "r"}})))

	worker := must(agentd.NewWorker(agentd.WorkerConfig{}))
	working, stop := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- worker.Run(working, conn) }()
	expect(t, "failed Run=r", errorOf(client.Wait(ctx, run, agentd.WaitOptions{})))
	stop()
	if err := <-stopped; err != nil {
		t.Error(err)
	}
	expect(t, "used", worker.Run(ctx, conn))
}
