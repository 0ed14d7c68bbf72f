package python

import "slices"

// call is the arguments of one call. The last len(keywords) of them were given by name.
type call struct {
	*machine
	name      string
	arguments []value
	keywords  []string
}

// takes checks the number of arguments, after [call.keyword] has taken out those that may have a name.
func (c *call) takes(least, most int) []value {
	if len(c.keywords) > 0 {
		fail("%s() has no argument named %.40q here", c.name, c.keywords[0])
	}
	if len(c.arguments) < least || len(c.arguments) > most {
		fail("%s() cannot take %d arguments", c.name, len(c.arguments))
	}
	return c.arguments
}

// keyword takes out a named argument. The result is unset if there is none.
func (c *call) keyword(name string) (found value) {
	if at := slices.Index(c.keywords, name); at >= 0 {
		place := len(c.arguments) - len(c.keywords) + at
		found = c.arguments[place]
		c.arguments = slices.Delete(c.arguments, place, place+1)
		c.keywords = slices.Delete(slices.Clone(c.keywords), at, at+1)
	}
	return found
}

func function(name string, run func(call) value) value {
	return value{kind: functionKind, object: &object{text: name, run: run}}
}

func (m *machine) invoke(callee value, keywords []string, arguments ...value) value {
	if callee.kind != functionKind && !callee.isSymbol() {
		fail("a %s cannot be called", callee.kind)
	}
	m.charge(4 + len(keywords)*len(arguments))
	if m.tracer != nil {
		return m.tracer.call(callee, keywords, arguments)
	}
	return callee.run(call{m, callee.text, arguments, keywords})
}

func (p *parser) call(callee expression) term {
	var arguments []expression
	var keywords []string
	if p.next().holdsFor {
		arguments = append(arguments, p.comprehension(")").evaluate)
	} else {
		for more := true; more && !p.sees(")"); more = p.accept(",") {
			if after := p.tokens[min(p.at+1, len(p.tokens)-1)]; after.kind == symbolToken && after.text == "=" {
				keywords = append(keywords, p.expectKind(nameToken, "a name").text)
				p.next()
			} else if keywords != nil {
				fail("syntax error: an argument without a name follows one with a name")
			}
			arguments = append(arguments, p.expression().evaluate)
		}
	}
	p.expect(")")
	return term{evaluate: func(f *frame) value {
		target, values := callee(f), make([]value, len(arguments))
		for i, argument := range arguments {
			values[i] = argument(f)
		}
		return f.invoke(target, keywords, values...)
	}}
}

// signature is a function's parameters, which take the first slots of its scope.
type signature struct {
	names    []string
	defaults []expression // of the last parameters
	scope    *scope
}

// parameters reads up to the closing symbol, and opens the function's scope.
func (p *parser) parameters(closing string) (s signature) {
	for more := true; more && !p.sees(closing); more = p.accept(",") {
		s.names = append(s.names, p.expectKind(nameToken, "a parameter's name").text)
		if closing == ")" && p.accept(":") {
			p.discard(p.expression)
		}
		if p.accept("=") {
			s.defaults = append(s.defaults, p.expression().evaluate)
		} else if s.defaults != nil {
			fail("syntax error: a parameter without a default follows one with a default")
		}
	}
	p.expect(closing)
	s.scope = p.openScope()
	for i, name := range s.names {
		if s.scope.declare(name) != i {
			fail("syntax error: two parameters are named %.40q", name)
		}
	}
	return s
}

func (p *parser) lambda() term {
	s := p.parameters(":")
	result := p.charged(p.expression)
	p.scope = s.scope.parent
	return term{evaluate: s.closure("lambda", func(f *frame) flow {
		f.result = result(f)
		return returned
	})}
}

func (p *parser) definition() statement {
	name, before := p.peek().text, p.weight
	assign := p.variable().target()
	p.expect("(")
	s := p.parameters(")")
	if p.accept("->") {
		p.discard(p.expression)
	}
	steps, inLoop, inFunction, reach := p.weight-before, p.inLoop, p.inFunction, p.reach
	p.inLoop, p.inFunction = false, true
	define := s.closure(name, p.block())
	p.scope, p.inLoop, p.inFunction, p.reach = s.scope.parent, inLoop, inFunction, reach
	return func(f *frame) flow {
		f.charge(steps)
		assign(f, define(f))
		return goOn
	}
}

func (s signature) closure(name string, body statement) expression {
	return func(outer *frame) value {
		defaults := make([]value, len(s.names)-len(s.defaults), len(s.names))
		for _, evaluate := range s.defaults {
			defaults = append(defaults, evaluate(outer))
		}
		defined := function(name, func(c call) value {
			f, line := outer.child(c.machine, s.scope), c.line
			s.bind(c, f.slots, defaults)
			c.descend()
			body(f)
			c.depth, c.line = c.depth-1, line
			return f.result
		})
		defined.home = inConstraint
		if outer.loading {
			defined.home = inModule
		}
		return defined
	}
}

func (s signature) bind(c call, slots, defaults []value) {
	positional := len(c.arguments) - len(c.keywords)
	c.charge(len(c.keywords) * len(s.names))
	for i := positional; i < len(s.names); i++ {
		slots[i] = c.keyword(s.names[i])
		if slots[i].kind == unsetKind {
			slots[i] = defaults[i]
		}
		if slots[i].kind == unsetKind {
			fail("%s() needs its argument %q", c.name, s.names[i])
		}
	}
	copy(slots, c.takes(0, len(s.names)))
}
