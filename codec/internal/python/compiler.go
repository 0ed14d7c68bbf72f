package python

import (
	"encoding/binary"
	"slices"
)

const (
	maxSkeletons = 1024
	// maxSkeletonTokens keeps long code, which seldom comes twice, out of the skeletons.
	maxSkeletonTokens = 512
)

// Compiler compiles the functions of one problem. A generated file has thousands that differ only in their variables and
// numbers, and those are parsed once. The zero Compiler is ready. It and all its functions serve one goroutine.
type Compiler struct {
	skeletons map[skeletonKey]*skeleton
	// The rest is room that each call uses again.
	tokens, blanked []token
	key             []byte
}

type skeletonKey struct {
	module *Module
	tokens string
}

// skeleton is parsed code, with its variables and numbers left open.
type skeleton struct {
	body statement
	// slots are the places of the variables in locals.
	slots  []int
	locals []value
	// numbers are those of the function that ran last, and turn counts the changes of that function.
	numbers []value
	user    *Function
	turn    int
}

// enter makes f's skeleton run with f's numbers.
func (f *Function) enter() {
	if f.user != f {
		f.user, f.skeleton.numbers = f, f.numbers
		f.turn++
	}
}

// Compile reads code. IsVariable says which names are the problem's. Module may be nil.
func (c *Compiler) Compile(code string, isVariable func(string) bool, module *Module) (_ *Function, err error) {
	f := &Function{}
	defer f.machine.catch(&err)
	tokens := lex(&f.machine, code, c.tokens)
	c.tokens = tokens
	blanked := c.blank(f, tokens, isVariable, module)
	if known := c.skeletons[skeletonKey{module, string(c.key)}]; blanked && known != nil {
		f.skeleton, tokens = known, c.blanked
		f.readNumbers(tokens)
	} else {
		f.parse(tokens, isVariable, module)
		// A variable's name may also stand for something else, such as a parameter. Then the names are part of the skeleton.
		if blanked && slices.Equal(tokens, c.blanked) {
			c.remember(module, f.skeleton)
		}
	}
	shape := c.key[:0]
	for _, token := range tokens {
		if token.kind == stringToken {
			f.Strings = append(f.Strings, token.text)
		}
		shape = token.appendTo(shape)
	}
	c.key, f.Shape = shape, string(shape)
	f.frame = frame{machine: &f.machine, slots: f.locals}
	return f, nil
}

// blank sets f's Names, and c's key and blanked tokens, on the guess that every variable's name stands for the variable.
// It reports whether code like this can have a skeleton.
func (c *Compiler) blank(f *Function, tokens []token, isVariable func(string) bool, module *Module) bool {
	c.key, c.blanked = c.key[:0], c.blanked[:0]
	if len(tokens) > maxSkeletonTokens {
		return false
	}
	for _, t := range tokens {
		if t.kind == nameToken {
			place := slices.Index(f.Names, t.text)
			if place < 0 && isVariable(t.text) {
				if predefined(t.text, module).kind != unsetKind {
					return false
				}
				place, f.Names = len(f.Names), append(slices.Grow(f.Names, 2), t.text)
			}
			if place >= 0 {
				t = t.asVariable(place)
			}
		}
		c.blanked = append(c.blanked, t)
		if t.kind == numberToken {
			t.text = ""
		}
		c.key = binary.AppendUvarint(t.appendTo(c.key), uint64(t.line))
	}
	return true
}

func (c *Compiler) remember(module *Module, parsed *skeleton) {
	if c.skeletons == nil || len(c.skeletons) == maxSkeletons {
		c.skeletons = map[skeletonKey]*skeleton{}
	}
	c.skeletons[skeletonKey{module, string(c.key)}] = parsed
}

func (f *Function) readNumbers(tokens []token) {
	f.numbers = make([]value, 0, len(f.skeleton.numbers))
	for _, token := range tokens {
		if token.kind == numberToken {
			f.machine.line = token.line
			f.numbers = append(f.numbers, number(token.text))
		}
	}
}

// parse gives f a skeleton of its own and its Names, and blanks the tokens that stand for those.
func (f *Function) parse(tokens []token, isVariable func(string) bool, module *Module) {
	p := newParser(&f.machine, tokens)
	f.skeleton, f.Names = p.skeleton, nil
	f.body = p.functionBody()
	p.resolve(isVariable, module)
	places := map[string]int{}
	for _, name := range p.names {
		if name.scope != p.scope || !isVariable(name.text) {
			continue
		}
		if _, seen := places[name.text]; !seen {
			places[name.text] = len(f.Names)
			f.Names, f.slots = append(f.Names, name.text), append(f.slots, name.slot)
		}
		tokens[name.token] = tokens[name.token].asVariable(places[name.text])
	}
	f.numbers, f.locals = p.skeleton.numbers, make([]value, len(p.scope.slots))
}
