package python

import (
	"fmt"
	"slices"
)

// frame holds the local names of one running function or comprehension.
type frame struct {
	*machine
	slots  []value
	parent *frame
	result value
	rest   *continuation // only while tracing
}

func (f *frame) set(slot int, v value) {
	if t := f.tracer; t != nil && t.branches > 0 {
		t.changes = append(t.changes, change{f, slot, f.slots[slot]})
	}
	f.slots[slot] = v
}

func (f *frame) child(m *machine, s *scope) *frame {
	m.charge(4 + len(s.slots))
	return &frame{machine: m, slots: make([]value, len(s.slots)), parent: f, result: none}
}

// scope is what the parser knows of a frame.
type scope struct {
	slots  map[string]int
	parent *scope
}

func (s *scope) declare(name string) int {
	if _, known := s.slots[name]; !known {
		s.slots[name] = len(s.slots)
	}
	return s.slots[name]
}

// name is one mention of a name. Where it lives is known only when all the code has been read.
type name struct {
	text   string
	token  int
	called bool
	// scope is where it stands and, once resolved, where it lives: slot in the frame that is up levels out.
	scope    *scope
	up, slot int
	fixed    value // if scope is nil
}

func (n *name) load(f *frame) value {
	v := n.fixed
	if n.scope != nil {
		for range n.up {
			f = f.parent
		}
		v = f.slots[n.slot]
	}
	if v.kind == unsetKind {
		fail("the name %.40q has no value here", n.text)
	}
	return v
}

type parser struct {
	machine  *machine
	tokens   []token
	skeleton *skeleton
	at       int
	sign     int // of line numbers
	scope    *scope
	names    []*name
	// weight counts the tokens read so far that cost a step each time they run.
	weight  int
	nesting int
	// inLoop and inFunction say where break and return may stand.
	inLoop, inFunction bool
	// reach is how far the jumps go that were read since the innermost "if" began.
	reach reach
}

func newParser(m *machine, tokens []token) *parser {
	p := &parser{machine: m, tokens: tokens, skeleton: &skeleton{}, sign: 1, scope: &scope{slots: map[string]int{}}}
	if m.line < 0 {
		p.sign = -1
	}
	return p
}

func (p *parser) peek() token { return p.tokens[p.at] }

func (p *parser) next() token {
	next := p.peek()
	p.machine.line = p.sign * next.line
	p.at, p.weight = min(p.at+1, len(p.tokens)-1), p.weight+1
	return next
}

func (p *parser) sees(symbols ...string) bool {
	return p.peek().kind == symbolToken && slices.Contains(symbols, p.peek().text)
}

func (p *parser) accept(symbol string) bool {
	found := p.sees(symbol)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(fmt.Sprintf("%q", symbol))
	}
}

func (p *parser) expectKind(kind tokenKind, what string) token {
	if p.peek().kind != kind {
		p.unexpected(what)
	}
	return p.next()
}

func (p *parser) unexpected(wanted string) {
	switch found := p.next(); found.kind {
	case endToken, newlineToken, dedentToken:
		fail("syntax error: the line ends where %s should be", wanted)
	case indentToken:
		fail("syntax error: this line is indented for no reason")
	default:
		fail("syntax error: %.40q stands where %s should be", found.text, wanted)
	}
}

// nest guards the parser's own recursion. The caller defers the result.
func (p *parser) nest() (leave func()) {
	p.nesting++
	if p.nesting > maxNesting {
		failAtLimit("the code passes the limit of %d levels of nesting", maxNesting)
	}
	return func() { p.nesting-- }
}

const maxNesting = 1000

func (p *parser) openScope() *scope {
	p.scope = &scope{slots: map[string]int{}, parent: p.scope}
	return p.scope
}

// mention reads a name.
func (p *parser) mention() *name {
	n := &name{token: p.at, scope: p.scope}
	n.text = p.expectKind(nameToken, "a name").text
	n.called = p.sees("(")
	p.names = append(p.names, n)
	return n
}

// resolve finds where each name lives. The problem's variables become locals of the outermost scope.
// A module has no variables, and there an unknown name fails only when it is reached.
func (p *parser) resolve(isVariable func(string) bool, module *Module) {
	for _, n := range p.names {
		for !n.scope.has(n.text) && n.scope.parent != nil {
			n.scope, n.up = n.scope.parent, n.up+1
		}
		predefined := predefined(n.text, module)
		if n.scope.has(n.text) || isVariable != nil && isVariable(n.text) && (!n.called || predefined.kind == unsetKind) {
			n.slot = n.scope.declare(n.text)
			continue
		}
		n.scope, n.fixed = nil, predefined
		if isVariable != nil && predefined.kind == unsetKind {
			message := fmt.Sprintf("%.60q is not a variable", n.text)
			if n.called {
				message = fmt.Sprintf("the function %.60q is not available", n.text)
			}
			panic(&Error{Line: p.tokens[n.token].line, Message: message, Unknown: n.text})
		}
	}
}

func (s *scope) has(name string) bool {
	_, found := s.slots[name]
	return found
}

func predefined(name string, module *Module) value {
	switch {
	case name == "source" && module != nil:
		return module.names
	case name == "math":
		return mathModule()
	case name == "__name__":
		return str("source")
	}
	return builtins()[name]
}
