package devices

import (
	"bytes"
	"fmt"
	"hash/fnv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// The foreign lamp is the home's hall_lamp, written from docs/protocol.md with none of cecdpop's packages.
// It is a leaf whose only neighbour is the ceiling. It counts on a connection that loses nothing, and on no restarts.

// fields is any msgpack map, since this agent knows none of cecdpop's types.
type fields = map[string]any

func number(value any) int64 {
	n, _ := strconv.ParseInt(fmt.Sprint(value), 10, 64) // a missing key means zero
	return n
}

type foreignLamp struct {
	t         *testing.T
	conn      *nats.Conn
	algorithm string

	seen, round, leader, parent int64
	readings                    any
	sent, received              map[string]int64

	chosen int
	total  string // the whole problem's, once it is final
}

const lampInstance, levels = 42, 5

func contrastCost(lamp, ceiling int) float64 { return 0.75 * math.Abs(float64(lamp-ceiling)) }

func bestLamp(ceiling int) (best int, cost float64) {
	cost = math.Inf(1)
	for lamp := range levels {
		if sum := 0.5*float64(lamp) + contrastCost(lamp, ceiling); sum < cost {
			best, cost = lamp, sum
		}
	}
	return best, cost
}

func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func hash(text string) uint64 {
	sum := fnv.New64a()
	sum.Write([]byte(text))
	return mix(sum.Sum64())
}

func lampDigests() (domain, constraints int64) {
	for lamp := range levels {
		domain = int64(mix(uint64(domain) + hash(fmt.Sprint("0", lamp))))
		for ceiling := range levels {
			cell := mix(hash("hall_lamp")+uint64(lamp)) + mix(hash("ceiling")+uint64(ceiling))
			constraints += int64(mix(hash(fmt.Sprint(contrastCost(lamp, ceiling))) + cell))
		}
	}
	return domain, constraints
}

func (l *foreignLamp) publish(agent, phase string, message fields) {
	payload, err := msgpack.Marshal(message)
	must(l.t, err, l.conn.Publish("dcop.home.agent."+agent+".hall_lamp."+phase, payload))
}

// send relies on each variable of the home having an agent of the same name.
func (l *foreignLamp) send(to, phase, kind string, message fields) {
	l.sent[to]++
	body := fields{"from": "hall_lamp", "to": to, kind: message}
	l.publish(to, phase, fields{"v": 1, "attempt": l.leader + l.round, "seq": l.sent[to], "phase": phase, "body": body})
}

func (l *foreignLamp) announce(settled int64) {
	l.publish("ceiling", "presence", fields{
		"presence": 1, "instance": lampInstance, "since": 1, "sequence": time.Now().UnixNano(), "seen": l.seen,
		"round": l.round, "leader": l.leader, "readings": l.readings, "parent": l.parent,
		"done": l.total != "", "settled": settled, "leaving": settled != 0,
	})
}

// onPresence reports whether the run is over. The lamp's low instance keeps its own proposal from ever winning.
func (l *foreignLamp) onPresence(p fields) bool {
	if settled := number(p["settled"]); settled == l.leader+l.round && l.total != "" {
		must(l.t, l.conn.Publish("dcop.home.value.hall_lamp", fmt.Append(nil, l.chosen)))
		l.announce(settled)
		return true
	}
	changed := l.seen != number(p["instance"])
	l.seen = number(p["instance"])
	round, leader := number(p["round"]), number(p["leader"])
	if number(p["seen"]) == lampInstance && (round > l.round || round == l.round && leader > l.leader) {
		l.round, l.leader, l.parent, l.readings = round, leader, l.seen, p["readings"]
		l.sent, l.received, l.total = map[string]int64{}, map[string]int64{}, ""
		l.announce(0)
		domain, constraints := lampDigests()
		l.send("ceiling", "hello", "hello", fields{
			"objective": "min", "algorithm": l.algorithm, "root": "ceiling", "degree": 1,
			"domain": domain, "your_domain": domain, "constraints": constraints,
		})
	} else if changed {
		l.announce(0)
	}
	return false
}

func (l *foreignLamp) onEnvelope(envelope fields) {
	body, _ := envelope["body"].(fields)
	if number(envelope["attempt"]) != l.leader+l.round || body == nil {
		return
	}
	from := body["from"].(string)
	next := number(envelope["seq"]) == l.received[from]+1
	if next {
		l.received[from]++
	}
	l.publish(from, "ack", fields{"v": 1, "attempt": l.leader + l.round, "seq": l.received[from], "phase": "ack"})
	for kind, message := range body {
		if message, isMessage := message.(fields); isMessage && next {
			l.onMessage(from, kind, message)
		}
	}
}

func (l *foreignLamp) onMessage(from, kind string, message fields) {
	reply := func(phase, kind string, message fields) { l.send(from, phase, kind, message) }
	scope := func() {
		ceiling := fields{"name": "ceiling", "size": levels, "live": []byte{0b11111}}
		reply("scope", "scope", fields{"variables": []fields{{"variable": ceiling, "seen": 1}}})
	}
	switch kind {
	case "wave":
		// The ceiling's name sorts first, so it counts the shared constraint.
		census := fields{"candidate": "ceiling", "nodes": 1, "constraints": 1, "magnitude": 2, "decimals": 1, "memory": 1 << 30, "spread": true}
		reply("elect", "echo", census)
	case "domain":
		reply("arc", "settled", fields{})
	case "visit":
		reply("tree", "return", fields{"depth": 1})
		if l.algorithm == "brc" {
			reply("path", "next", fields{})
		} else {
			scope()
		}
	case "layer":
		reply("tree", "layer", fields{"depth": 1})
	case "layered":
		reply("tree", "layered", fields{})
	case "place":
		reply("tree", "place", fields{"parent": true})
		if l.algorithm == "cec" {
			reply("lca", "climb", fields{})
		} else {
			scope()
		}
	case "survey":
		reply("tree", "shape", fields{"size": levels})
	case "ancestors":
		reply("path", "next", fields{})
	case "reach":
		scope()
	case "frame":
		reply("util", "util", fields{"tables": []fields{lampTable(number(message["round"].(fields)["decimals"]))}})
	case "value":
		var cost float64
		l.chosen, cost = bestLamp(int(number(message["values"].([]any)[0])))
		reply("result", "total", fields{"cost": fmt.Sprint(cost)})
	case "result":
		if message["final"] == true {
			l.total = message["cost"].(string)
			l.announce(0)
		}
	case "halt":
		l.t.Fatalf("the run was halted: %v", message)
	}
}

// lampTable has a cell for each level of the ceiling, since no hard constraint rules one out.
func lampTable(decimals int64) fields {
	cells := make([]byte, levels)
	for ceiling := range cells {
		_, cost := bestLamp(ceiling)
		cells[ceiling] = byte(cost * math.Pow10(int(decimals)))
	}
	return fields{"scope": []int{0}, "largest": slices.Max(cells), "rows": levels, "cells": fields{"width": 1, "bytes": cells}}
}

func TestAnAgentWrittenFromTheProtocolPageTakesPart(t *testing.T) {
	n, parts := newNetwork(t), split(t, home(t))
	for _, algorithm := range []string{"dpop", "bfs", "brc", "cec", "auto"} {
		lamp := &foreignLamp{t: t, conn: n.connect(), algorithm: algorithm, round: 1, leader: lampInstance}
		inbox := subscribe(t, lamp.conn, "dcop.home.agent.hall_lamp.>")
		var agents []*harness.Process
		for _, name := range []string{"ceiling", "floor_lamp", "blind"} {
			agents = append(agents, n.run("agent", parts[name], "--algo", algorithm, "--root", "ceiling", "--set", "daylight=0"))
		}
		for over := false; !over; {
			var message fields
			must(t, msgpack.Unmarshal(receive(t, inbox, "a message under "+algorithm).Data, &message))
			if message["presence"] != nil {
				over = lamp.onPresence(message)
			} else {
				lamp.onEnvelope(message)
			}
		}
		requireEqual(t, fmt.Sprint(lamp.total, " ", lamp.chosen), "5 2")
		for _, agent := range agents {
			requireEqual(t, summary(nextResult(agent)), "optimal 5")
			agent.Exits(0)
		}
	}
}

func TestTheProtocolPageHasTheLampsRealDigests(t *testing.T) {
	page, err := os.ReadFile(harness.Repo(t, "docs", "protocol.md"))
	must(t, err)
	domain, constraints := lampDigests()
	if want := fmt.Sprintf(`"your_domain": %d, "constraints": %d`, domain, constraints); !bytes.Contains(page, []byte(want)) {
		t.Errorf("the sample of hello lacks %s", want)
	}
}
