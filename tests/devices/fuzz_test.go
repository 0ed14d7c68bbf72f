package devices

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

var (
	fuzzTime = flag.Duration("peer-fuzz", 2*time.Second, "how long followers get a faulty peer's messages")
	fuzzSeed = flag.Uint64("seed", 1, "the seed of that peer's choices")
)

// fuzzSpell is the longest time between two checks that the followers still follow.
const fuzzSpell = time.Minute

func TestFollowersOutlastAFaultyPeer(t *testing.T) {
	t.Parallel()
	harness.AllowLonger(3 * *fuzzTime)
	for name, separate := range map[string]bool{"solve": false, "agents": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t)
			followers := n.followers(separate)
			conn := n.connect(nats.NoEcho(), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
			peer := &faultyPeer{t: t, conn: conn, random: rand.New(rand.NewPCG(*fuzzSeed, 0)), seen: map[string]*nats.Msg{}, sent: map[string]int{}}
			for left := *fuzzTime; left > 0; left -= fuzzSpell {
				peer.misbehave(min(left, fuzzSpell))
				requireFollowing(t, conn, followers)
			}
			t.Logf("it sent %v", peer.sent)
		})
	}
}

// requireFollowing sets the home twice, since the peer may have forged the result of the first readings already.
func requireFollowing(t *testing.T, conn *nats.Conn, followers map[string]*harness.Process) {
	t.Helper()
	for _, activity := range []string{"read", "film"} {
		harness.Eventually(t, "all followed the activity "+activity, func() bool {
			publish(t, conn, "wind", "calm")
			publish(t, conn, "daylight", "4")
			publish(t, conn, "activity", activity)
			followed := fmt.Sprint(lastResult(t, followers["blind"]).Readings) == "map[activity:"+activity+" daylight:4 wind:calm]"
			for _, follower := range followers {
				right := summary(lastResult(t, follower)) == "optimal 3.5"
				followed = followed && (activity == "read" || right)
			}
			return followed
		})
	}
}

// lastResult fails the test if the process has ended.
func lastResult(t *testing.T, p *harness.Process) agentd.Result {
	t.Helper()
	if p.Exited() {
		t.Fatal("a follower has ended")
	}
	text := p.Stdout.String()
	text = text[:strings.LastIndexByte(text, '\n')]
	return harness.Decode[agentd.Result](t, harness.Output{Stdout: text[strings.LastIndexByte(text, '\n')+1:]}, 0)
}

// faultyPeer listens to a run, and answers with copies of its messages in which some fields are wrong.
// So most carry a live instance, attempt and number, and get past the first checks.
type faultyPeer struct {
	t       *testing.T
	conn    *nats.Conn
	random  *rand.Rand
	seen    map[string]*nats.Msg // the last on each subject
	sent    map[string]int       // by kind
	attempt uint64               // the last one heard
}

func pick[T any](p *faultyPeer, from ...T) T { return from[p.random.IntN(len(from))] }

func (p *faultyPeer) misbehave(length time.Duration) {
	heard := make(chan *nats.Msg, 64)
	subscription, err := p.conn.ChanSubscribe("dcop.home.agent.>", heard)
	must(p.t, err)
	defer func() { must(p.t, subscription.Unsubscribe()) }()
	for end, ticks := time.After(length), time.Tick(3*time.Millisecond); ; {
		select {
		case <-end:
			return
		case msg := <-heard:
			p.seen[msg.Subject] = msg
			if envelope, err := bus.ParseEnvelope(msg.Data); err == nil {
				p.attempt = envelope.Attempt
			}
			if p.random.IntN(40) == 0 { // so that many attempts reach their late phases
				p.imitate(msg)
			}
		case <-ticks:
			p.meddle()
		}
	}
}

func (p *faultyPeer) send(kind string, msg *nats.Msg) {
	if len(msg.Data) <= int(p.conn.MaxPayload()) {
		p.sent[kind]++
		must(p.t, p.conn.PublishMsg(msg))
	}
}

func (p *faultyPeer) anySeen() *nats.Msg { return p.seen[pick(p, slices.Sorted(maps.Keys(p.seen))...)] }

// meddle keeps the followers solving, and sends what answers no message.
func (p *faultyPeer) meddle() {
	switch choice := p.random.IntN(8); {
	case choice < 2 || len(p.seen) == 0:
		p.send("reading", &nats.Msg{Subject: "dcop.home.sensor.daylight", Data: []byte(pick(p, "0", "1", "2", "3", "4", "9", "{", "null"))})
	case choice == 2:
		reply := pick(p, "", "_INBOX.a", "_INBOX.>", "dcop.home.sensor.wind", "_INBOX."+strings.Repeat("a", 4050))
		p.send("get", &nats.Msg{Subject: "dcop.home.get.blind", Reply: reply})
	case choice == 3:
		p.refuse(p.anySeen())
	case choice < 6:
		for subject, msg := range p.seen { // any one
			if strings.HasSuffix(subject, codec.PhasePresence) {
				p.imitate(msg)
				break
			}
		}
	default:
		p.imitate(p.anySeen())
	}
}

// refuse does so once from each instance. To go on refusing is what a true twin does.
func (p *faultyPeer) refuse(msg *nats.Msg) {
	presence, err := codec.UnmarshalPresence(msg.Data)
	if err != nil {
		return
	}
	_, address, _ := bus.ParseAgentSubject(msg.Subject)
	refusal := codec.Presence{Instance: 1 + p.random.Uint64N(1<<52), Seen: presence.Instance, Settled: 1, Refusal: pick(p, "name_taken", "not_neighbour", "?")}
	p.send("refusal", &nats.Msg{Subject: bus.AgentSubject("home", address.From, address.To, codec.PhasePresence), Data: codec.MarshalPresence(refusal)})
}

func (p *faultyPeer) decode(msg *nats.Msg) (fields map[string]any) {
	decoder := msgpack.NewDecoder(bytes.NewReader(msg.Data))
	decoder.UseLooseInterfaceDecoding(true)
	must(p.t, decoder.Decode(&fields))
	return fields
}

func (p *faultyPeer) imitate(msg *nats.Msg) {
	_, address, _ := bus.ParseAgentSubject(msg.Subject)
	fields, kind := p.decode(msg), "phase"
	switch address.Phase {
	case codec.PhasePresence:
		kind, fields["sequence"] = address.Phase, next(fields["sequence"])
		key := pick(p, "round", "parent", "done", "settled", "leaving", "missing", "receipt", "returned", "readings", "", "", "")
		if key != "" {
			fields[key] = p.wrong(fields[key])
		}
	case bus.PhaseAck:
		kind, fields["attempt"], fields["gap"] = address.Phase, p.attempt, p.random.IntN(2) == 0
	default:
		fields["attempt"], fields["seq"] = p.attempt, next(fields["seq"]) // it takes the place of the true one that follows
		if other := p.anySeen(); p.random.IntN(3) == 0 {
			if theirs := p.decode(other); theirs["body"] != nil {
				_, address, _ = bus.ParseAgentSubject(other.Subject)
				fields["phase"], fields["body"] = theirs["phase"], theirs["body"]
			}
		}
		fields["body"] = p.spoil(fields["body"])
	}
	if kind != "phase" || p.random.IntN(4) == 0 {
		p.spoil(fields)
	}
	if p.random.IntN(20) == 0 {
		address.From = pick(p, "stranger", address.To, strings.Repeat("s", 4000))
	}
	data, err := msgpack.Marshal(fields)
	must(p.t, err)
	if p.random.IntN(20) == 0 {
		data[p.random.IntN(len(data))] = byte(p.random.Uint32())
	}
	p.send(kind, &nats.Msg{Subject: bus.AgentSubject("home", address.To, address.From, address.Phase), Data: data})
}

func next(number any) uint64 {
	signed, _ := number.(int64)
	unsigned, _ := number.(uint64)
	return uint64(signed) + unsigned + 1
}

// spoil makes one part of a value wrong, at any depth.
func (p *faultyPeer) spoil(value any) any {
	switch whole := value.(type) {
	case map[string]any:
		if len(whole) > 0 {
			key := pick(p, slices.Sorted(maps.Keys(whole))...)
			whole[key] = p.spoil(whole[key])
			return whole
		}
	case []any:
		if len(whole) > 0 && p.random.IntN(4) > 0 {
			i := p.random.IntN(len(whole))
			whole[i] = p.spoil(whole[i])
			return whole
		}
	}
	return p.wrong(value)
}

// wrong mostly keeps the type, since a message with another gets no further than its decoder.
func (p *faultyPeer) wrong(value any) any {
	if value == nil || p.random.IntN(10) == 0 {
		value = pick[any](p, int64(0), true, "", []any{}, []any{"name"}, []any{map[string]any{"sensor": "wind", "stamp": uint64(1 << 50), "value": "7"}})
	}
	switch old := value.(type) {
	case int64, uint64:
		return pick[any](p, 0, 1, -1, next(old), next(old)-2, 1<<20, math.MaxInt32, int64(1<<51), int64(1<<52), int64(math.MinInt64), int64(math.MaxInt64), uint64(math.MaxUint64))
	case bool:
		return p.random.IntN(3) > 0
	case string:
		if p.random.IntN(200) == 0 {
			return strings.Repeat("z", pick(p, 100_000, 1_040_000))
		}
		return pick(p, "", "7", `"storm"`, "blind", "ceiling", "\xff", old+"x", old[:len(old)/2], fmt.Sprint(p.random.IntN(5)))
	case []any:
		return pick(p, old, old[:len(old)/2], slices.Concat(old, old))
	}
	return nil
}
