package device

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
)

// Every process knows the run's status, but only one, the speaker, publishes it. The others listen, and one of them
// takes over if the speaker is missing, silent or worse placed. Of two speakers the one with the higher rank falls silent.
// Nothing else rests on this choice, so it does no harm that there are two or none for a moment.

const (
	// refreshInterval is the longest between two statuses, and speakerSilence what the others take for the speaker's end.
	refreshInterval = 5 * time.Second
	speakerSilence  = 2*refreshInterval + 2*rendezvous.Heartbeat
	// Statuses are paced by their size: ten a second, or fewer if each is above statusUnit bytes.
	statusUnit, unitsPerSecond, unitBurst = 10 << 10, 10, 8
	// variableFirst is the head start of a variable named "status", which a part may not know of, in answering a request.
	variableFirst = 200 * time.Millisecond
	// refusalPause is between two tries of subjects that the server has refused.
	refusalPause   = time.Minute
	messageBacklog = 1024

	// rankHeader holds a speaker's standing, a space, and its agent's token.
	rankHeader = "Cecdpop-Speaker"
)

// The standings, the best first.
const (
	standingHub     = "0" // it hears every sensor
	standingSolved  = "1"
	standingNew     = "2"
	standingLeaving = "3"
)

// announcer publishes a board's status and answers requests for it, on a goroutine of its own.
type announcer struct {
	conn       *nats.Conn
	run        string
	board      *board
	hub, alone bool
	subjects   []string
	// troubles has the refusal to tell the user of. There is only ever one.
	troubles chan string

	messages      chan *nats.Msg
	subscriptions []*nats.Subscription
	refused       chan *bus.Refusal
	refusedAt     time.Time // zero while it may speak
	warned        bool

	speaking bool
	speaker  speaker // the last other one
	// told is what the last ages that went to a speaker depended on.
	told toldAges

	pace        *rate.Limiter
	due         <-chan time.Time // nil unless a status waits for its turn
	publishedAt time.Time
	taken       uint64 // the readings, and
	reconnects  uint64 // the reconnections, as of then
	agesChanged bool
	answer      []byte // the last one to a request, which serves a flood of them
	answeredAt  time.Time
	answerView  view
}

type speaker struct {
	standing, token string
	status          []byte
	heardAt         time.Time
}

type toldAges struct {
	token string
	taken uint64
	at    time.Time
}

// announce starts an announcer. Stop publishes the board's last status.
func (s *session) announce() (troubles <-chan string, stop func()) {
	a := &announcer{
		conn: s.Conn, run: s.Run, board: s.board, hub: s.Hub, alone: s.alone, speaking: s.Hub || s.alone,
		subjects: []string{bus.GetStatusSubject(s.Run)}, troubles: make(chan string, 1),
		messages: make(chan *nats.Msg, messageBacklog), refused: make(chan *bus.Refusal, 1),
		pace: rate.NewLimiter(unitsPerSecond, unitBurst),
	}
	if !s.knowsVariable(bus.StatusName) {
		a.subjects = append(a.subjects, bus.GetSubject(s.Run, bus.StatusName))
	}
	if !s.alone {
		a.subjects = append(a.subjects, bus.StatusSubject(s.Run), bus.AgesSubject(s.Run, s.board.agent))
	}
	stopWatching := bus.OnRefusal(a.conn, a.noteRefusal)
	a.subscribe()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { a.serve(ctx) })
	return a.troubles, func() {
		cancel()
		running.Wait()
		stopWatching()
		a.unsubscribe()
		a.board.stop()
		a.publish()
	}
}

func (a *announcer) noteRefusal(refusal *bus.Refusal) {
	if refusal.Subject == bus.StatusSubject(a.run) || refusal.Subscription && slices.Contains(a.subjects, refusal.Subject) {
		select {
		case a.refused <- refusal:
		default:
		}
	}
}

func (a *announcer) subscribe() {
	for _, subject := range a.subjects {
		if bus.CheckSubject(a.conn, subject) != nil {
			continue
		}
		if subscription, err := a.conn.ChanSubscribe(subject, a.messages); err == nil { // else the session ends too
			a.subscriptions = append(a.subscriptions, subscription)
		}
	}
}

func (a *announcer) unsubscribe() {
	for _, subscription := range a.subscriptions {
		_ = subscription.Unsubscribe() // fails only on a closed connection
	}
	a.subscriptions = nil
}

func (a *announcer) serve(ctx context.Context) {
	heartbeat := time.NewTicker(rendezvous.Heartbeat)
	defer heartbeat.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.board.changed:
			a.publishSoon()
		case <-a.due:
			a.due = nil
			a.publish()
		case message := <-a.messages:
			a.receive(message)
		case refusal := <-a.refused:
			a.fallSilent(refusal)
		case <-heartbeat.C:
			a.tick()
		}
	}
}

// fallSilent is for permissions that do not have the status. The run does not need it.
func (a *announcer) fallSilent(refusal *bus.Refusal) {
	a.speaking, a.refusedAt = false, time.Now()
	a.unsubscribe()
	if !a.warned {
		a.warned = true
		a.troubles <- "this process leaves the run's status to others: " + refusal.Error() + "; 'cecdpop permissions' prints what an agent needs"
	}
}

func (a *announcer) tick() {
	switch {
	case !a.conn.IsConnected():
	case !a.refusedAt.IsZero():
		if time.Since(a.refusedAt) > refusalPause {
			a.refusedAt = time.Time{}
			a.subscribe()
		}
	case a.speaking:
		taken, _ := a.board.sensors.counts()
		if a.agesChanged || taken != a.taken || a.conn.Stats().Reconnects != a.reconnects || time.Since(a.publishedAt) > refreshInterval-rendezvous.Heartbeat/2 {
			a.publishSoon()
		}
	case a.shouldTakeOver():
		a.takeOver()
	default:
		a.tellAges()
	}
}

func (a *announcer) standing() string {
	switch view := a.board.current(); {
	case view.state == solve.Stopped:
		return standingLeaving
	case a.hub:
		return standingHub
	case view.result != nil:
		return standingSolved
	default:
		return standingNew
	}
}

func (a *announcer) rank() string { return a.standing() + " " + bus.Token(a.board.agent) }

func (a *announcer) shouldTakeOver() bool {
	silence, view := time.Since(a.speaker.heardAt), a.board.current()
	isSpeaker := func(agent string) bool { return bus.Token(agent) == a.speaker.token }
	return silence > speakerSilence || a.standing() < a.speaker.standing ||
		silence > rendezvous.Silence && slices.ContainsFunc(slices.Concat(view.missing, view.held), isSpeaker)
}

// takeOver keeps the ages that the last speaker knew, since their sensors' agents may be gone with it.
func (a *announcer) takeOver() {
	var last solve.LiveStatus
	if json.Unmarshal(a.speaker.status, &last) == nil {
		ages := map[string]float64{}
		for sensor, reading := range last.Readings {
			if reading.Age != nil {
				ages[sensor] = *reading.Age
			}
		}
		a.board.learnAges(ages, a.speaker.heardAt)
	}
	a.speaking = true
	a.publishSoon()
}

// tellAges tells the speaker when this process last heard its sensors, since the speaker may not be allowed to hear them.
func (a *announcer) tellAges() {
	taken, _ := a.board.sensors.counts()
	known := a.told.token == a.speaker.token && a.told.taken == taken && time.Since(a.told.at) < speakerSilence
	if taken == 0 || known {
		return
	}
	now, ages := time.Now(), map[string]float64{}
	for sensor, at := range a.board.sensors.lastHeard() {
		ages[sensor] = secondsBetween(at, now)
	}
	a.told = toldAges{a.speaker.token, taken, now}
	agent, _ := bus.Name(a.speaker.token) // checked when it came
	payload, _ := json.Marshal(ages)      // they are finite
	a.send(&nats.Msg{Subject: bus.AgesSubject(a.run, agent), Data: payload})
}

func (a *announcer) receive(message *nats.Msg) {
	switch {
	case !a.refusedAt.IsZero():
	case message.Subject == bus.StatusSubject(a.run):
		a.hearSpeaker(message)
	case message.Subject == bus.AgesSubject(a.run, a.board.agent):
		var ages map[string]float64
		if json.Unmarshal(message.Data, &ages) == nil {
			a.board.learnAges(ages, time.Now())
			a.agesChanged = true
		}
	default:
		a.reply(message)
	}
}

func (a *announcer) hearSpeaker(message *nats.Msg) {
	rank := message.Header.Get(rankHeader)
	standing, token, _ := strings.Cut(rank, " ")
	if agent, err := bus.Name(token); err != nil || agent == a.board.agent {
		return
	}
	a.speaker = speaker{standing, token, message.Data, time.Now()}
	if rank < a.rank() {
		a.speaking = false
	}
	a.publishSoon() // if it still speaks: so that the other hears it, and the last word is its own
}

func (a *announcer) reply(request *nats.Msg) {
	if !a.speaking && a.shouldTakeOver() {
		a.takeOver()
	}
	if !a.speaking {
		return
	}
	if !isInbox(a.conn, request.Reply) {
		a.publishSoon()
		return
	}
	if view := a.board.current(); !view.equal(a.answerView) || time.Since(a.answeredAt) > time.Duration(len(a.answer))*time.Second/(statusUnit*unitsPerSecond) {
		a.answer, a.answerView, a.answeredAt = a.encode(), view, time.Now()
	}
	answer := &nats.Msg{Subject: request.Reply, Data: a.answer}
	if a.hub || a.alone || request.Subject == bus.GetStatusSubject(a.run) {
		a.send(answer)
	} else {
		time.AfterFunc(variableFirst, func() { a.send(answer) })
	}
}

// publishSoon publishes the status as it is when its turn comes. So the last change is always told.
func (a *announcer) publishSoon() {
	if !a.speaking || a.due != nil {
		return
	}
	if owed := 1 - a.pace.Tokens(); owed > 0 {
		a.due = time.After(time.Duration(owed / unitsPerSecond * float64(time.Second)))
		return
	}
	a.publish()
}

func (a *announcer) publish() {
	if !a.speaking {
		return
	}
	a.taken, _ = a.board.sensors.counts()
	a.publishedAt, a.reconnects, a.agesChanged = time.Now(), a.conn.Stats().Reconnects, false
	header := nats.Header{rankHeader: {a.rank()}, bus.RetainHeader: {"true"}}
	status := a.encode()
	for range 1 + len(status)/statusUnit {
		a.pace.Reserve()
	}
	a.send(&nats.Msg{Subject: bus.StatusSubject(a.run), Header: header, Data: status})
}

// encode leaves out the readings if no message has room for them.
func (a *announcer) encode() []byte {
	const headerRoom = 1 << 10
	status := a.board.status()
	encoded, _ := json.Marshal(status) // the board has checked the values
	if int64(len(encoded)+headerRoom) > a.conn.MaxPayload() {
		status.Readings = nil
		encoded, _ = json.Marshal(status)
	}
	return encoded
}

// send sends nothing while the connection is down, since it would be out of date when it arrived.
func (a *announcer) send(message *nats.Msg) {
	if a.conn.IsConnected() && bus.CheckSubject(a.conn, message.Subject) == nil {
		_ = a.conn.PublishMsg(message) // the next one makes up for it
	}
}
