package devices

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func decodeStatus(t *testing.T, payload []byte) (status agentd.LiveStatus) {
	t.Helper()
	must(t, json.Unmarshal(payload, &status))
	return status
}

// statusWhere skips statuses until one is as wanted.
func statusWhere(t *testing.T, statuses <-chan *nats.Msg, wanted func(agentd.LiveStatus) bool) agentd.LiveStatus {
	t.Helper()
	for deadline := time.Now().Add(harness.Patience); ; {
		status := decodeStatus(t, receive(t, statuses, "a status").Data)
		if wanted(status) {
			return status
		}
		if time.Now().After(deadline) {
			t.Fatalf("the status is still %+v", status)
		}
	}
}

func settledAt(cost string) func(agentd.LiveStatus) bool {
	return func(s agentd.LiveStatus) bool {
		return s.State == agentd.Settled && s.Cost != nil && s.Cost.String() == cost && len(s.Missing) == 0
	}
}

func request(t *testing.T, conn *nats.Conn, subject string) []byte {
	t.Helper()
	reply, err := conn.Request(subject, nil, harness.Patience)
	must(t, err)
	return reply.Data
}

func TestTheStatusIsPublishedAnsweredAndRetained(t *testing.T) {
	t.Parallel()
	inBothForms(t, func(t *testing.T, n *network, _ *harness.Process) {
		conn := n.connect()
		statuses := subscribe(t, conn, "dcop.home.status")
		for _, subject := range []string{"dcop.home.get.status", "dcop.home.get"} {
			status := decodeStatus(t, request(t, conn, subject))
			requireEqual(t, fmt.Sprint(status.Format, status.Status, status.Cost, status.Readings["wind"]), "1optimal1 {calm <nil>}")
		}
		publish(t, conn, "daylight", "0.3")
		status := statusWhere(t, statuses, func(s agentd.LiveStatus) bool { return settledAt("5")(s) && s.Readings["daylight"].Age != nil })
		requireEqual(t, status.Readings["daylight"].Value.String(), "0")

		device := n.thinDevice("", "")
		harness.Eventually(t, "the status was retained", func() bool {
			defer func() { device.await(device.client.Unsubscribe("dcop/home/status")) }()
			message := receive(t, device.subscribe("dcop/home/status"), "a status")
			return message.Retained() && settledAt("5")(decodeStatus(t, message.Payload()))
		})
	})
}

func TestAnotherAgentTakesOverTheStatusAndNamesTheMissing(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	conn := n.connect()
	statuses, agents := subscribe(t, conn, "dcop.home.status"), n.followers(true)
	publish(t, conn, "wind", "calm") // only the blind hears it, and it changes nothing
	heardWind := func(s agentd.LiveStatus) bool { return s.Readings["wind"].Age != nil }
	first := statusWhere(t, statuses, heardWind).From
	agents[first].Kill()
	second := statusWhere(t, statuses, func(s agentd.LiveStatus) bool { return slices.Contains(s.Missing, first) })
	requireEqual(t, heardWind(second), true)

	n.run("agent", split(t, home(t))[first], "--follow")
	statusWhere(t, statuses, settledAt("1"))
}

func TestTheSpeakerLearnsOfReadingsThatItDoesNotHear(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	conn := n.connect()
	statuses := subscribe(t, conn, "dcop.home.status")
	n.run("agent", parts["hall_lamp"], "--follow")
	requireEqual(t, statusWhere(t, statuses, func(s agentd.LiveStatus) bool { return len(s.Missing) > 0 }).State, agentd.Solving)
	for _, name := range []string{"ceiling", "floor_lamp", "blind"} {
		n.run("agent", parts[name], "--follow")
	}
	statusWhere(t, statuses, settledAt("1"))
	publish(t, conn, "wind", "calm")
	status := statusWhere(t, statuses, func(s agentd.LiveStatus) bool { return s.Readings["wind"].Age != nil })
	t.Log("the speaker is", status.From) // the hall lamp, unless another had its result a heartbeat sooner
}

func TestAFastSensorDoesNotFloodTheStatus(t *testing.T) {
	n := newNetwork(t)
	hub, conn := n.followers(false)["blind"], n.connect()
	statuses, began := subscribe(t, conn, "dcop.home.status"), time.Now()
	for i := range 200 {
		publish(t, conn, "daylight", strconv.Itoa(3-i%4))
		nextResult(hub)
	}
	publish(t, conn, "activity", "read")
	count, final := 0, settledAt(nextResult(hub).Cost.String())
	statusWhere(t, statuses, func(s agentd.LiveStatus) bool {
		count++
		return final(s) && s.Readings["activity"].Value.String() == "read"
	})
	if allowed := 10 + 10*time.Since(began).Seconds(); float64(count) > allowed {
		t.Errorf("%d statuses came where the pace allows %.0f", count, allowed)
	}
	if runtime.GOOS != "windows" {
		hub.Signal(os.Interrupt)
		statusWhere(t, statuses, func(s agentd.LiveStatus) bool { return s.State == agentd.Stopped })
	}
}

func TestAVariableNamedStatusKeepsItsSubject(t *testing.T) {
	t.Parallel()
	file := edited(t, home(t), "hall_lamp", "status")
	for name, files := range map[string]map[string]string{"solve": {"": file}, "agent": split(t, file)} {
		n := newNetwork(t)
		var processes []*harness.Process
		for _, file := range files {
			processes = append(processes, n.run(name, file, "--follow"))
		}
		for _, process := range processes {
			nextResult(process)
		}
		conn := n.connect()
		// An agent that does not know of the variable answers too, and on a busy machine its delay may not be enough.
		harness.Eventually(t, "the variable answered first", func() bool { return ask(t, conn, "status") == "0" })
		requireEqual(t, decodeStatus(t, request(t, conn, "dcop.home.get")).Status, agentd.Optimal)
	}
}

func TestMetricsAndHealthOfAFollower(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	hub := n.run("solve", home(t), "--follow", "--external", "hall_lamp", "--http", "127.0.0.1:0")
	await := func(url string, code int, lines ...string) {
		t.Helper()
		harness.Eventually(t, fmt.Sprint(url, " had ", lines), func() bool {
			response, err := http.Get(url)
			must(t, err)
			body, err := io.ReadAll(response.Body)
			must(t, err, response.Body.Close())
			return response.StatusCode == code && !slices.ContainsFunc(lines, func(line string) bool { return !strings.Contains(string(body), line) })
		})
	}
	url := hub.Stderr.NextMatch(`http://\S+`)
	await(url+"/healthz", http.StatusOK, "ok")
	await(url+"/readyz", http.StatusServiceUnavailable, "waiting for hall_lamp")
	await(url+"/metrics", http.StatusOK, "cecdpop_agents_missing 1\n", "cecdpop_solving 1\n")

	lampURL := n.run("agent", parts["hall_lamp"], "--follow", "--http", "127.0.0.1:0").Stderr.NextMatch(`http://\S+`)
	await(url+"/readyz", http.StatusOK)
	await(lampURL+"/readyz", http.StatusOK)
	publish(t, n.connect(), "daylight", "9", "0")
	await(url+"/metrics", http.StatusOK, "cecdpop_cost 5\n", `cecdpop_results_total{status="optimal"} 2`, "cecdpop_solving 0\n", "go_goroutines",
		`cecdpop_readings_total{outcome="ignored"} 1`, `cecdpop_readings_total{outcome="taken"} 1`, `cecdpop_reading_age_seconds{sensor="daylight"}`)
	await(lampURL+"/status", http.StatusOK, `"state":"settled","status":"optimal","cost":5`)

	n.server.Kill()
	await(lampURL+"/readyz", http.StatusServiceUnavailable, "not connected")
}
