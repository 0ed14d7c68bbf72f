package rendezvous

import "github.com/cecdpop/cecdpop/codec"

// Rounds, stamps and readings only ever grow, and all pass them on. One message that took them to the end of their
// range would leave no room for the next attempt. So a process believes them only up to half of that range, and
// moves that bound a little with each heartbeat in which it turned a message away: a neighbour that means it repeats it.

const (
	firstCountBound = 1 << 51
	countStep       = 1 << 32
	// readingCost is what a reading adds to a message beside its name and its value.
	readingCost = 40
	// The readings' bound moves in sixteenths of a message, from half of it.
	sizeSteps, firstSizeStep, lastSizeStep = 16, 8, 14
	// maxName bounds a missing agent's name, which is only ever shown.
	maxName = 256
	// maxText bounds each text of a verdict.
	maxText = 1024
)

type bounds struct {
	count    uint64
	sizeStep int
	// countPressed and sizePressed say that a message was turned away since the last tick.
	countPressed, sizePressed bool
}

// admit reports whether a message can be believed, given the readings that the process would have after it.
func (b *bounds) admit(p codec.Presence, before, after []codec.Reading, maxPayload int) bool {
	highest := p.Round
	for _, reading := range p.Readings {
		highest = max(highest, reading.Stamp)
	}
	if highest > b.count {
		b.countPressed = true
		return false
	}
	if maxPayload > 0 && p.Live != nil && sizeOfHolds(p.Live.Held) > maxPayload/sizeSteps {
		return false
	}
	if size := sizeOf(after); maxPayload > 0 && size > sizeOf(before) && size > maxPayload/sizeSteps*b.sizeStep {
		b.sizePressed = true
		return false
	}
	return true
}

func (b *bounds) tick() {
	if b.countPressed {
		b.count += countStep
	}
	if b.sizePressed {
		b.sizeStep = min(b.sizeStep+1, lastSizeStep)
	}
	b.countPressed, b.sizePressed = false, false
}

func sizeOf(readings []codec.Reading) (size int) {
	for _, reading := range readings {
		size += len(reading.Sensor) + len(reading.Value) + readingCost
	}
	return size
}

func sizeOfHolds(held []codec.Hold) (size int) {
	for _, hold := range held {
		size += len(hold.Agent) + readingCost
		for _, setting := range hold.Values {
			size += len(setting.Variable) + len(setting.Value) + readingCost
		}
	}
	return size
}

// trimmed returns a message without the excess that this process would have to pass on.
func trimmed(p codec.Presence) codec.Presence {
	names := firstNames(p.Missing)
	p.Missing = nil
	for _, name := range names {
		p.Missing = append(p.Missing, name[:min(len(name), maxName)])
	}
	if len(p.Receipt) > 2*maxReceipt {
		p.Receipt = nil
	}
	p.Verdict, p.Settlement = trimmedVerdict(p.Verdict), trimmedVerdict(p.Settlement)
	return p
}

func trimmedVerdict(verdict *codec.Verdict) *codec.Verdict {
	if verdict == nil {
		return nil
	}
	short := *verdict
	r := &short.Result
	texts := []*string{&r.Status, &r.Reason, &r.Cost, &r.Bound, &r.Cause}
	if r.Switching != nil {
		r.Switching = new(*r.Switching)
		texts = append(texts, &r.Switching.Cost)
	}
	for _, text := range texts {
		*text = (*text)[:min(len(*text), maxText)]
	}
	return &short
}
