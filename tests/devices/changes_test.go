package devices

import (
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// nextValues returns so many values, sorted, as in "blind=half ceiling=0".
func nextValues(t *testing.T, values <-chan *nats.Msg, count int) string {
	t.Helper()
	var words []string
	for range count {
		message := receive(t, values, "a value")
		words = append(words, strings.TrimPrefix(message.Subject, "dcop.home.value.")+"="+strings.Trim(string(message.Data), `"`))
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

func TestOnlyChangesArePublishedAndResultsStayWhole(t *testing.T) {
	for _, command := range []string{"solve", "submit"} {
		t.Run(command, func(t *testing.T) {
			n := newNetwork(t)
			if command == "submit" {
				harness.Background(t, "worker", "--nats", n.address)
			}
			conn := n.connect()
			values := subscribe(t, conn, "dcop.home.value.*")
			hub := n.run(command, home(t), "--follow", "--changes-only", "--external", "hall_lamp")
			n.run("agent", split(t, home(t))["hall_lamp"], "--follow", "--changes-only")
			requireEqual(t, nextValues(t, values, 4), "blind=half ceiling=0 floor_lamp=0 hall_lamp=0")

			publish(t, conn, "activity", "film")
			requireEqual(t, summary(resultAt(hub, "activity", "film"), "blind", "ceiling", "hall_lamp"), "optimal 3.5 blind=closed ceiling=0 hall_lamp=0")
			requireEqual(t, nextValues(t, values, 2), "blind=closed floor_lamp=1")
			publish(t, conn, "daylight", "3") // behind a closed blind
			resultAt(hub, "daylight", "3")
			publish(t, conn, "activity", "away")
			requireEqual(t, nextValues(t, values, 2), "blind=open floor_lamp=0")
			requireEqual(t, ask(t, conn, "ceiling"), "0")
		})
	}
}

func TestAllValuesFollowAnOutageThatMayHaveLostAChange(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	nextResult(n.run("solve", home(t), "--follow", "--changes-only"))
	n.server.Kill()
	device := newNetwork(t, "--listen", n.address).thinDevice("", "") // with a new store, which has retained nothing
	device.retained("dcop/home/value/blind", `"half"`)
}

func TestUnevenNumbersNeedAFlag(t *testing.T) {
	file := edited(t, home(t), `\[0 \.\. 4\]`, "[0, 1, 2, 4]")
	for _, command := range []string{"solve", "submit"} {
		n := newNetwork(t)
		harness.Background(t, "worker", "--nats", n.address)
		conn, named := n.connect(), n.run(command, file, "--follow", "--nearest", "daylight")
		nextResult(named)
		publish(t, conn, "daylight", "2.7")
		requireEqual(t, nextResult(named).Readings["daylight"].String(), "2")

		strict := n.run(command, file, "--follow", "--run", "strict")
		nextResult(strict)
		must(t, conn.Publish("dcop.strict.sensor.daylight", []byte("2.7")))
		strict.Stderr.NextMatch(`ignored the reading "2.7".*may be codes; if they are amounts, name the sensor in --nearest`)
		n.run(command, file, "--follow", "--nearest", "wind").Exits(1, `--nearest wind: its domain ["calm", "storm"] is not`)
	}
}
