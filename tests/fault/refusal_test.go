//go:build unix

package fault

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// requireFollowing shows that the run "home" has outlasted something in its first attempt.
func requireFollowing(t *testing.T, a admin, submitter *harness.Process) {
	t.Helper()
	harness.Eventually(t, "the run followed a reading", func() bool {
		check(t, a.conn.Publish("dcop.home.sensor.wind", []byte("storm")))
		return strings.Contains(submitter.Stdout.String(), "storm")
	})
	if run := must(a.Run(t.Context(), "home"))(t); run.State != agentd.Running || run.Attempt != 1 {
		t.Errorf("got %+v", run)
	}
}

func TestAReplySubjectCostsAWorkerNothing(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, guest(`publish: {deny: "_INBOX.private.>"}`))
	a, w := s.admin(t, asAdmin), s.addWorker(t, "--name", "w")
	following := s.follow(t, "home")
	for _, reply := range []string{
		"_INBOX.private.a", `_INBOX.private."dcop.home.agent.a`, "_INBOX." + strings.Repeat("a", 4040), "_INBOX.>", "cecdpop.run.home", "dcop.home.sensor.wind",
	} {
		for _, subject := range []string{"dcop.home.get.blind", "$SRV.PING", "$SRV.INFO.cecdpop"} {
			check(t, a.conn.PublishRequest(subject, reply, nil))
		}
	}
	w.Stderr.Await("Permissions Violation")
	var info micro.Info
	check(t, json.Unmarshal(must(a.conn.Request("$SRV.INFO", nil, harness.Patience))(t).Data, &info))
	if info.Name != "cecdpop" || info.Metadata["worker"] != "w" || info.Type != micro.InfoResponseType {
		t.Errorf("the worker says %+v of itself", info)
	}
	must(a.conn.Request("$SRV.STATS.cecdpop."+info.ID, nil, harness.Patience))(t)
	requireFollowing(t, a, following)
}

func TestALimitEndsOnlyTheRunThatMeetsIt(t *testing.T) {
	t.Parallel()
	named := func(variable, agent int) string {
		v, a := strings.Repeat("v", variable), strings.Repeat("a", agent)
		text := fmt.Sprintf("name: n\nobjective: min\ndomains: {d: {values: [0, 1]}}\nvariables:\n  ? %s\n  : {domain: d, agent: %s}\n  y: {domain: d}\n"+
			"constraints: {c: {type: intention, function: %[1]s + y}}\n", v, a)
		path := writeFile(t, nil) + ".yaml"
		check(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	type limit struct {
		config string
		args   []string
		code   int
		words  string
	}
	sideBySide(t, map[string]limit{
		"subscriptions":          {"max_subscriptions: 30", []string{writeProblem(t, gen.Random{Variables: 200, Domain: 2, Density: 0.011})}, 1, "maximum subscriptions"},
		"a long variable":        {"", []string{named(5000, 1)}, 0, "optimal"},
		"a long followed one":    {"", []string{named(5000, 1), "--follow", "--run", "r"}, 1, "too long"},
		"a long agent":           {"", []string{named(1, 5000)}, 1, "too long"},
		"a server's short lines": {"max_control_line: 512", []string{named(1, 600)}, 1, "max_control_line"},
		"a forbidden run":        {guest(`publish: {deny: "dcop.r.>"}`), []string{writeProblem(t, smallProblem), "--run", "r"}, 1, "Permissions Violation"},
		"a run that cannot hear": {guest(`subscribe: {deny: "dcop.r.>"}`), []string{writeProblem(t, smallProblem), "--run", "r"}, 1, "Permissions Violation"},
	}, func(t *testing.T, limit limit) {
		s := startServerWith(t, limit.config)
		s.addWorker(t)
		s.addWorker(t)
		following := s.follow(t, "home")
		requireOutput(t, s.run(t, append([]string{"submit"}, limit.args...)...), limit.code, limit.words)
		requireFollowing(t, s.admin(t), following)
		s.requireService(t)
	})
}

func TestAWorkerAndItsRunOutlastASpellOfRefusals(t *testing.T) {
	t.Parallel()
	type spell struct{ config, logged string }
	sideBySide(t, map[string]spell{
		"logins":             {guestLockedOut, "the server refuses the connection"},
		"JetStream's API":    {guest(`publish: {deny: "$JS.API.>"}`), "JetStream does not answer"},
		"its inbox":          {guest(`subscribe: {deny: "_INBOX.>"}`), "connecting again"},
		"its heartbeats":     {guest(`subscribe: {deny: "cecdpop.beat"}`), "connecting again"},
		"its sensors":        {guest(`subscribe: {deny: "dcop.>"}`), "still following"},
		"writes of problems": {guest(`publish: {deny: "cecdpop.data.>"}`), "the store takes no writes"},
	}, func(t *testing.T, spell spell) {
		s := startServerWith(t, guest(""))
		a, w := s.admin(t, asAdmin), s.addWorker(t)
		following := s.background(t, "submit", harness.Repo(t, "examples", "smart-home.yaml"), "--run", "home", "--follow", "--json", "--user", "admin", "--password", "x")
		following.Stdout.Next()
		s.reload(t, spell.config)
		w.Stderr.Await(spell.logged)
		s.reload(t, guest(""))
		requireFollowing(t, a, following)
		awaitReadiness(t, w, true)
		s.requireService(t)
	})
}

func TestAWorkerWaitsForAFreeConnection(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, "max_connections: 2")
	others := []*nats.Conn{s.admin(t).conn, s.admin(t).conn}
	w := startWorker(t, "--nats", s.address)
	w.Stderr.Await("waiting for one")
	for _, other := range others {
		other.Close()
	}
	w.Stderr.Await("worker ready")
}

func TestAWorkerComesBackAfterTheServerHasClosedItsConnectionForGood(t *testing.T) {
	t.Parallel()
	s := startServerWith(t, "")
	w := s.addWorker(t)
	s.reload(t, "max_payload: 2048") // of which the server tells no client
	w.Stderr.Await("connecting again")
	s.requireService(t)
}

func TestAWorkerWithTooFewSubscriptionsSaysSo(t *testing.T) {
	t.Parallel()
	requireOutput(t, startServerWith(t, "max_subscriptions: 1").run(t, "worker"), 1, "maximum subscriptions")
}
