package python

import (
	"maps"
	"slices"
)

// guard is a condition, and the side of it that is taken.
type guard struct {
	condition value
	holds     bool
}

// around returns the operands of a choice that gives inside on the guard's side.
func (g guard) around(inside, outside value) []value {
	if g.holds {
		return []value{g.condition, inside, outside}
	}
	return []value{g.condition, outside, inside}
}

// path is the conditions on several variables under which some code is reached, from the innermost.
type path struct {
	guard
	outer *path
}

// change is an assignment that can be undone.
type change struct {
	frame *frame
	slot  int
	old   value
}

const maxBranches = 2000

// under runs code for the cells in which a guard holds, and reports whether there may be any.
// The code cannot change a container from outside, since the other cells would see that.
func (t *tracer) under(g guard, run func()) bool {
	switch c := g.condition; {
	case !c.isSymbol():
		if c.truth() != g.holds {
			return false
		}
	case c.isTerm():
		before, live := t.live[c.variable], make([]bool, len(c.cases))
		t.spend(len(live))
		for i := range live {
			live[i] = (before == nil || before[i]) && c.cases[i].truth() == g.holds
		}
		if !slices.Contains(live, true) {
			return false
		}
		t.live[c.variable] = live
		defer func() { t.live[c.variable] = before }()
	default:
		t.path = &path{g, t.path}
		defer func() { t.path = t.path.outer }()
	}
	epoch := t.epoch
	t.epoch, t.branches = nil, t.branches+1
	defer func() { t.epoch, t.branches = epoch, t.branches-1 }()
	if t.branches > maxBranches {
		failAtLimit("its conditions pass the limit of %d levels", maxBranches)
	}
	run()
	return true
}

// either is "yes() if condition else no()".
func (t *tracer) either(condition value, yes, no func() value) value {
	var a, b value
	if !t.under(guard{condition, true}, func() { a = yes() }) {
		return no()
	} else if !t.under(guard{condition, false}, func() { b = no() }) {
		return a
	}
	return t.merge(condition, a, b)
}

// merge returns the value that is a where the condition holds, and b elsewhere.
func (t *tracer) merge(condition, a, b value) value {
	if a == b {
		return a
	}
	if variable, sole := soleVariable(condition, a, b); sole && variable >= 0 {
		return t.term(variable, func(index int) value {
			if condition.cases[index].truth() {
				return a.inCase(index)
			}
			return b.inCase(index)
		})
	}
	if condition.isTerm() {
		if sum, ok := t.mergeAdditions(condition, a, b); ok {
			return sum
		}
	}
	return t.note(choose, condition, a, b)
}

// mergeAdditions makes one more term of "if x: total += 5". It takes additions off both sides until they are the same.
func (t *tracer) mergeAdditions(condition, a, b value) (_ value, ok bool) {
	sides, added := [2]value{a, b}, [2]value{integer(0), integer(0)}
	isOwn := func(v value) bool {
		_, sole := soleVariable(condition, v)
		_, isSum := v.asSum()
		return sole && isSum
	}
	var met size
	for sides[0] != sides[1] {
		if !sides[0].isSymbol() || !sides[1].isSymbol() {
			return value{}, false
		}
		side := 0
		if sides[1].age > sides[0].age {
			side = 1
		}
		younger := sides[side]
		if !younger.isOperation(plus, minus) {
			return value{}, false
		}
		rest, last := younger.operands[0], younger.operands[1]
		if !isOwn(last) && younger.operator == plus {
			rest, last = last, rest
		}
		if !isOwn(last) {
			return value{}, false
		}
		lastSize, _ := last.asSum()
		sides[side], met = rest, met.plus(lastSize)
		t.under(guard{condition, side == 0}, func() { added[side] = t.operate(younger.operator, added[side], last) })
	}
	if _, isSum := sides[0].asSum(); !isSum {
		return value{}, false
	}
	sum := t.operate(plus, sides[0], t.merge(condition, added[0], added[1]))
	if !sum.isLongSum() {
		return value{}, false
	}
	// Python adds in another order.
	sum.size.largest, sum.size.bits = sum.size.largest+met.largest, max(sum.size.bits, met.bits)
	return sum, true
}

// reach says how far the two sides of an "if" may run apart.
type reach uint8

const (
	toItsEnd reach = iota
	toNextPass
	toReturn
)

// continuation is the code that follows the running statement.
type continuation struct {
	run    statement
	isLoop bool // it is the rest of a loop's passes
	outer  *continuation
}

// before runs a statement with a note of what follows it.
func (f *frame) before(run statement, next continuation) flow {
	next.outer = f.rest
	f.rest = &next
	ending := run(f)
	f.rest = next.outer
	return ending
}

func (t *tracer) sequence(f *frame, statements []statement) flow {
	for i, run := range statements {
		rest := func(f *frame) flow { return t.sequence(f, statements[i+1:]) }
		if ending := f.before(run, continuation{run: rest}); ending != goOn {
			return ending
		}
	}
	return goOn
}

// jumpingLoop runs a "for" that has a return or a break, with its items in a form that both sides of a condition can go on with.
func (t *tracer) jumpingLoop(f *frame, items value, assign assigner, body, otherwise statement) flow {
	if !items.isSequence() && items.kind != rangeKind {
		// Python would take the items one by one, so the loop must not change what they come from.
		before := t.comprehensions
		items = t.container(tupleKind, slices.Collect(t.inOrder(items)))
		if t.comprehensions > before {
			fail("a loop with a return or a break goes through a generator; make that a list")
		}
		epoch := t.epoch
		t.epoch = nil
		defer func() { t.epoch = epoch }()
	}
	return t.loop(f, items, 0, assign, body, otherwise)
}

// loop runs the passes of a "for" from one of its items on.
func (t *tracer) loop(f *frame, items value, from int64, assign assigner, body, otherwise statement) flow {
	for i := from; i < t.length(items); i++ {
		t.charge(1)
		assign(f, items.at(i))
		rest := func(f *frame) flow { return t.loop(f, items, i+1, assign, body, otherwise) }
		if ending, leave := f.before(body, continuation{run: rest, isLoop: true}).leaves(); leave {
			return ending
		}
	}
	return otherwise(f)
}

// proceed runs what follows a statement that ended so, until both sides of a condition are sure to be in one place.
func (f *frame) proceed(ending flow, far reach) flow {
	start := f.rest
	defer func() { f.rest = start }()
	for next := start; next != nil && ending != returned; next = next.outer {
		f.rest = next.outer
		switch {
		case next.isLoop && far == toNextPass && ending == breakLoop:
			fail("a break depends on a variable")
		case next.isLoop && far == toNextPass:
			return continueLoop
		case next.isLoop && ending == breakLoop:
			ending = goOn
		case next.isLoop || ending == goOn:
			ending = next.run(f)
		}
	}
	return returned
}

// outcome is what one side of an "if" did.
type outcome struct {
	ending   flow
	result   value
	assigned map[int]value
}

// fork runs both sides of an "if", and merges what they assign and return.
func (t *tracer) fork(f *frame, condition value, yes, no statement, far reach) flow {
	var sides [2]outcome
	var reached [2]bool
	for side, run := range []statement{yes, no} {
		first, result := len(t.changes), f.result
		reached[side] = t.under(guard{condition, side == 0}, func() {
			sides[side].ending = run(f)
			if far != toItsEnd {
				sides[side].ending = f.proceed(sides[side].ending, far)
			}
		})
		sides[side].result, sides[side].assigned = f.result, t.undo(f, first)
		f.result = result
	}
	if !reached[0] {
		sides[0] = sides[1]
	} else if !reached[1] {
		sides[1] = sides[0]
	}
	if sides[0].ending != sides[1].ending {
		fail("the end of a loop depends on a variable")
	} else if sides[0].ending == returned {
		f.result = t.merge(condition, sides[0].result, sides[1].result)
		return returned
	}
	slots := slices.AppendSeq(slices.Collect(maps.Keys(sides[0].assigned)), maps.Keys(sides[1].assigned))
	slices.Sort(slots)
	for _, slot := range slices.Compact(slots) {
		a, b := sides[0].valueOf(f, slot), sides[1].valueOf(f, slot)
		if a.kind == unsetKind || b.kind == unsetKind {
			f.set(slot, value{})
		} else {
			f.set(slot, t.merge(condition, a, b))
		}
	}
	return sides[0].ending
}

func (o outcome) valueOf(f *frame, slot int) value {
	if v, assigned := o.assigned[slot]; assigned {
		return v
	}
	return f.slots[slot]
}

// undo takes back a frame's changes from the first on, and returns what they had assigned.
func (t *tracer) undo(f *frame, first int) map[int]value {
	assigned := map[int]value{}
	for _, c := range slices.Backward(t.changes[first:]) {
		if c.frame != f {
			continue
		}
		if _, seen := assigned[c.slot]; !seen {
			assigned[c.slot] = f.slots[c.slot]
		}
		f.slots[c.slot] = c.old
	}
	t.changes = t.changes[:first]
	return assigned
}
