package bridge

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestDevicesWorkAsTheyAre(t *testing.T) {
	s := newSite(t, "")
	run, motor, dimmer := s.follow("solve", home(t), "--changes-only"), s.broker.subscribe(blind), s.broker.subscribe(ceiling)
	run.Stdout.Next()
	bridge := s.bridge(homeMapping(t), "--problem", home(t))
	requireEqual(t, motor.Next(), `{"state": "half"}`)
	requireEqual(t, dimmer.Next(), "0")

	s.broker.publish("zigbee2mqtt/roof", `{"lux": 1}`)
	bridge.Stderr.NextMatch(`ignored a message.*sensor=daylight.*home-mqtt.yaml:3.*no field \\"illuminance\\"; there are lux`)
	s.broker.publish("zigbee2mqtt/roof", `{"illuminance": 310, "alarm": {"wind": "ON"}, "battery": 90}`)
	awaitReadings(run, "daylight:0 wind:storm")
	motor.NextMatch(`^{"state": "OPEN"}$`)
	dimmer.NextMatch("^50$")
	s.broker.subscribe("home/status").NextMatch(`"state":"settled","status":"optimal","cost":5,.*"wind":{"value":"storm","age":\d`)

	s.broker.publish(activity, "unavailable")
	run.Stderr.NextMatch(`ignored the reading.*unavailable`)
	if runtime.GOOS != "windows" {
		bridge.Signal(os.Interrupt)
		bridge.Exits(0)
	}
}

func TestARetainedReadingComesBeforeTheFirstValue(t *testing.T) {
	s := newSite(t, "")
	s.broker.publish(activity, "film", "--retain")
	motor := s.broker.subscribe(blind)
	s.follow("solve", home(t)).Stdout.Next()
	s.bridge(homeMapping(t))
	requireEqual(t, motor.Next(), `{"state": "CLOSE"}`)
}

func TestARunThatStartsLaterOrRestartsGetsTheLastReadings(t *testing.T) {
	for _, command := range []string{"solve", "agent"} {
		t.Run(command, func(t *testing.T) {
			s, files := newSite(t, ""), []string{home(t)}
			if command == "agent" {
				files = split(t, home(t))
			}
			s.broker.publish(activity, "read", "--retain")
			s.bridge(homeMapping(t))
			s.broker.publish("zigbee2mqtt/roof", `{"illuminance": 0}`)
			for range 2 {
				dimmer := s.broker.subscribe(ceiling)
				var processes []*harness.Process
				for _, file := range files {
					processes = append(processes, s.follow(command, file))
				}
				awaitReadings(processes[0], "activity:read daylight:0")
				dimmer.NextMatch("^100$")
				for _, process := range processes {
					process.Kill()
				}
			}
		})
	}
}

func TestTheBridgeOutlastsTheBroker(t *testing.T) {
	s := newSite(t, "")
	run, bridge := s.follow("solve", home(t), "--changes-only"), s.bridge(homeMapping(t))
	s.broker.publish(activity, "film")
	s.broker.subscribe(blind).NextMatch("CLOSE")

	s.broker.Kill()
	bridge.Stderr.NextMatch("disconnected from the broker")
	bridge.Stderr.NextMatch("waiting for the broker")
	s.broker.start()
	motor := s.broker.subscribe(blind)
	requireEqual(t, motor.Next(), `{"state": "CLOSE"}`) // the broker has kept nothing, and the run sends nothing
	s.broker.publish(activity, "away")
	awaitReadings(run, "activity:away")
	motor.NextMatch("OPEN")
}

func TestTheBridgeOutlastsNATS(t *testing.T) {
	s := newSite(t, "")
	motor := s.broker.subscribe(blind)
	run, bridge := s.follow("solve", home(t)), s.bridge(homeMapping(t))
	motor.NextMatch("half")
	restart := func(meanwhile func()) {
		s.server.Kill()
		bridge.Stderr.NextMatch("disconnected from NATS")
		meanwhile()
		s.startServer()
	}

	restart(func() { s.broker.publish(activity, "film") })
	awaitReadings(run, "activity:film")
	motor.NextMatch("CLOSE")

	var dimmer *harness.Stream
	restart(func() { dimmer = s.broker.subscribe(ceiling) })
	requireEqual(t, dimmer.Next(), "0") // with no new result
}

func TestTheBridgeWaitsForABrokerThatStartsLater(t *testing.T) {
	s := newSite(t, "")
	s.broker.Kill()
	s.follow("solve", home(t))
	harness.Launch(t, s.command("bridge", homeMapping(t), "--mqtt", "127.0.0.1:"+s.broker.port)).Stderr.NextMatch("waiting for the broker")
	s.broker.start()
	s.broker.subscribe(blind).NextMatch("half")
}

func TestNamesThatTheRunLacksAreReported(t *testing.T) {
	s := newSite(t, "")
	mapping := writeFile(t, "slips.yaml", "sensors: {wnid: w}\nvariables:\n  blind: b\n  bilnd: c\n")
	harness.Launch(t, s.command("bridge", mapping, "--problem", home(t))).Exits(1, `slips.yaml:1: the problem has nothing named "wnid"; did you mean "wind"?`)

	motor := s.broker.subscribe("b")
	s.follow("solve", home(t))
	bridge := s.bridge(mapping)
	requireEqual(t, motor.Next(), "half")
	if line := bridge.Stderr.Await("no such sensor") + bridge.Stderr.Await("gives no value"); !strings.Contains(line, "slips.yaml:1") || !strings.Contains(line, "slips.yaml:4") {
		t.Error(line)
	}
}

func TestTheChargersOfTheTutorialFollowTheirMeter(t *testing.T) {
	s := newSite(t, "")
	problem := harness.Repo(t, "examples", "chargers.yaml")
	run, charger := s.follow("solve", problem, "--changes-only"), s.broker.subscribe("depot/car09/set")
	run.Stdout.Next()
	s.bridge(harness.Repo(t, "examples", "chargers-mqtt.yaml"), "--problem", problem)
	requireEqual(t, charger.Next(), `{"limit_kw": 7.4}`)
	limit := "7.4"
	for _, step := range []struct{ watts, feeder, cost, limit string }{
		{"118400", "60", "8012.85", "3.7"}, {"104000", "", "", ""}, {"93000", "90", "5829.11", "7.4"}, {"35000", "150", "3210.25", "7.4"},
	} {
		s.broker.publish("tele/building/SENSOR", `{"ENERGY": {"Power": `+step.watts+`}}`, "--retain")
		if step.feeder == "" {
			continue
		}
		result := awaitReadings(run, "feeder")
		requireEqual(t, fmt.Sprint(result.Readings["feeder"], result.Cost, result.Assignment["car09"]), step.feeder+" "+step.cost+" "+step.limit)
		if step.limit != limit {
			limit = step.limit
			charger.NextMatch(`{"limit_kw": ` + step.limit + `}`)
		}
	}
}
