//go:build unix

package fault

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const (
	smallServer = "jetstream {max_file_store: 512KB}"
	// The server's words.
	serverFull, accountFull, bytesFull, messagesFull = "insufficient resources", "resource limits exceeded", "maximum bytes exceeded", "maximum messages exceeded"
)

// bounded is a change of a stream that keeps the default of the nats tool, which is to discard old messages.
func bounded(bytes, messages int64) func(*jetstream.StreamConfig) {
	return func(config *jetstream.StreamConfig) {
		config.MaxBytes, config.MaxMsgs, config.Discard = bytes, messages, jetstream.DiscardOld
	}
}

func TestEveryRunThatAFullStoreAcknowledgedIsSolved(t *testing.T) {
	t.Parallel()
	type limit struct {
		config, stream string
		bound          func(*jetstream.StreamConfig)
		cluster        bool
		words          string
	}
	sideBySide(t, map[string]limit{
		"the server":                 {config: smallServer, words: serverFull},
		"the account":                {config: account("max_file: 300KB"), words: accountFull},
		"a size that is demanded":    {config: account("max_file: 600KB, max_bytes_required: true"), words: bytesFull},
		"the bytes of problems":      {stream: dataStream, bound: bounded(200<<10, -1), words: bytesFull},
		"the messages of problems":   {stream: dataStream, bound: bounded(-1, 70), words: messagesFull},
		"the bytes of records":       {stream: runsStream, bound: bounded(10<<10, -1), words: bytesFull},
		"the number of records":      {stream: runsStream, bound: bounded(-1, 4), words: messagesFull},
		"a cluster's count of those": {stream: runsStream, bound: bounded(-1, 4), cluster: true, words: messagesFull},
	}, func(t *testing.T, limit limit) {
		var s *server
		if limit.cluster {
			s = startCluster(t)[0]
		} else {
			s = startServerWith(t, limit.config)
		}
		a := s.admin(t)
		if limit.bound != nil {
			a.makeStore()
			a.edit(limit.stream, limit.bound)
		}
		acknowledged := 0
		for _, domain := range []int{120, 30, 2} { // ever smaller ones, to the last byte
			var err error
			for err == nil {
				acknowledged++
				_, err = a.submit(fmt.Sprint("r", acknowledged), gen.Random{Variables: 2, Domain: domain, Density: 1, Seed: 1})
			}
			acknowledged--
			if !errors.Is(err, agentd.ErrStoreFull) || !strings.Contains(err.Error(), limit.words) {
				t.Fatalf("run %d was refused with %v", acknowledged, err)
			}
		}
		requireOutput(t, s.run(t, "submit", writeProblem(t, smallProblem)), 1, limit.words)
		s.addWorker(t)
		runs := a.awaitEnds()
		if len(runs) != acknowledged || acknowledged == 0 {
			t.Errorf("%d of %d runs are there", len(runs), acknowledged)
		}
		for _, run := range runs {
			if result, err := a.Result(t.Context(), run.Name); err != nil || result.Status != agentd.Optimal {
				t.Errorf("run %s ended with %v", run.Name, err)
			}
		}
	})
}

func TestRunsEndInAStoreThatOthersHaveOverfilled(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, smallServer)
	a, w := s.admin(t), s.addWorker(t, "--max-runs", "1")
	following, waiting := s.follow(t, "home"), s.background(t, "submit", writeProblem(t, smallProblem), "--run", "waiting")
	waiting.Stderr.Await("no worker has room")
	free := a.crowd(400 << 10) // far beyond all that the runs can give up
	if page := awaitReadiness(t, w, false); !strings.Contains(page, serverFull) {
		t.Errorf("/readyz says %q", page)
	}
	requireOutput(t, s.run(t, "cancel", "home"), 0, "cancelled")
	following.Wait()
	requireOutput(t, waiting.Wait(), 1, serverFull)
	requireEnds := func() {
		t.Helper()
		if runs := a.awaitEnds(); len(runs) != 2 || runs[0].State != agentd.Cancelled || runs[1].State != agentd.Failed || runs[1].Cause != agentd.StoreFull {
			t.Errorf("got %+v and %+v", runs[0], runs[1])
		}
	}
	requireEnds()
	free()
	awaitReadiness(t, w, true)
	s.requireService(t, "--run", "waiting2")
	a.purge(runsStream, "cecdpop.run.waiting2")
	requireEnds()
}

func TestAFollowingRunStoresItsLatestResultOnceThereIsRoom(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, smallServer)
	a := s.admin(t)
	s.addWorker(t)
	following := s.follow(t, "home")
	free := a.crowd(400 << 10)
	check(t, a.conn.Publish("dcop.home.sensor.wind", []byte("storm")))
	following.Stderr.Await(serverFull)
	free()
	following.Stdout.Await("storm")
}

func TestADiskThatTakesNoMoreEndsRunsToo(t *testing.T) {
	t.Parallel()
	limiter, err := exec.LookPath("prlimit")
	if err != nil {
		t.Skip("prlimit is not installed")
	}
	s := &server{Process: harness.Launch(t, harness.CommandOf(t, limiter, "--fsize=200000", harness.Binary(t),
		"server", "--listen", "0", "--store", t.TempDir(), "--log-format", "json"))}
	s.address = s.LoggedURL("server ready")
	const words = "no space left"
	waiting := s.background(t, "submit", writeProblem(t, smallProblem))
	waiting.Stderr.Await("Submitted run")
	tooLarge := s.background(t, "submit", writeProblem(t, gen.Random{Variables: 2, Domain: 600, Density: 1, Seed: 1}))
	s.Stderr.Await("critical write error")
	w := startWorker(t, "--nats", s.address)
	requireOutput(t, tooLarge.Wait(), 1, words)
	requireOutput(t, waiting.Wait(), 1, words)
	if page := awaitReadiness(t, w, false); !strings.Contains(page, words) {
		t.Errorf("/readyz says %q", page)
	}
}

func TestAWorkerWaitsForRoomToMakeTheStore(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, account("max_file: 1MB, max_bytes_required: true"))
	a := s.admin(t)
	must(a.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "OTHER", MaxBytes: 1 << 20}))(t)
	w := startWorker(t, "--nats", s.address)
	w.Stderr.Await("insufficient storage")
	check(t, a.js.DeleteStream(t.Context(), "OTHER"))
	s.requireService(t)
}

func TestAStreamThatWouldLoseARunRefusesIt(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, guest(`publish: {deny: "$JS.API.STREAM.UPDATE.>"}`))
	a, path := s.admin(t, asAdmin), writeProblem(t, smallProblem)
	a.makeStore()
	original := a.stream(dataStream).CachedInfo().Config
	for words, change := range map[string]func(*jetstream.StreamConfig){
		"discards old messages": bounded(1<<20, -1),
		"for only 1m0s":         func(config *jetstream.StreamConfig) { config.MaxAge, config.Duplicates = time.Minute, time.Second },
		"Interest retention":    func(config *jetstream.StreamConfig) { config.Retention = jetstream.InterestPolicy },
	} {
		a.edit(dataStream, change)
		requireOutput(t, s.run(t, "submit", path), 1, words)
		a.edit(dataStream, func(config *jetstream.StreamConfig) { *config = original })
	}
	a.edit(dataStream, func(config *jetstream.StreamConfig) { config.MaxAge, config.MaxMsgSize = time.Hour, 300 })
	s.addWorker(t)
	requireOutput(t, s.run(t, "submit", path), 0, "so the run stops after 5")
}
