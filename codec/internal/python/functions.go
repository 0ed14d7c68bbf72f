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

// second returns the second of one or two arguments, which may have a name.
func (c *call) second(name string, fallback value) value {
	if named := c.keyword(name); named.kind != unsetKind {
		c.takes(1, 1)
		return named
	} else if len(c.takes(1, 2)) == 2 {
		return c.arguments[1]
	}
	return fallback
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

// argument is one of a call's, as written.
type argument struct {
	evaluate expression
	// name is the keyword, or "*" or "**".
	name string
}

func (p *parser) call(callee expression) term {
	var positional, named []argument
	if p.next().holdsFor {
		positional = append(positional, argument{evaluate: p.comprehension(")").evaluate})
	} else {
		for more := true; more && !p.sees(")"); more = p.accept(",") {
			switch after := p.tokens[min(p.at+1, len(p.tokens)-1)]; {
			case p.accept("*"):
				positional = append(positional, argument{p.expression().evaluate, "*"})
			case p.accept("**"):
				named = append(named, argument{p.expression().evaluate, "**"})
			case after.kind == symbolToken && after.text == "=":
				name := p.expectKind(nameToken, "a name").text
				p.next()
				named = append(named, argument{p.expression().evaluate, name})
			case named != nil:
				fail("syntax error: an argument without a name follows one with a name")
			default:
				positional = append(positional, argument{evaluate: p.expression().evaluate})
			}
		}
	}
	p.expect(")")
	return term{evaluate: func(f *frame) value {
		target, values := callee(f), make([]value, 0, len(positional)+len(named))
		for _, a := range positional {
			if a.name == "*" {
				values = slices.AppendSeq(values, f.inOrder(a.evaluate(f)))
			} else {
				values = append(values, a.evaluate(f))
			}
		}
		var keywords []string
		add := func(name string, v value) {
			f.charge(len(keywords))
			if slices.Contains(keywords, name) {
				fail("the argument %.40q is given twice", name)
			}
			keywords, values = append(keywords, name), append(values, v)
		}
		for _, a := range named {
			if a.name != "**" {
				add(a.name, a.evaluate(f))
				continue
			}
			for _, pair := range f.pairs(a.evaluate(f)) {
				add(pair.items[0].string(), pair.items[1])
			}
		}
		return f.invoke(target, keywords, values...)
	}}
}

// signature is a function's parameters, which take the first slots of its scope: names, then rest and options if it has them.
type signature struct {
	names    []string
	defaults []expression // nil where there is none
	// The first unnamed of names come only by place, and those after the first positional only by name.
	unnamed, positional int
	// rest and options are the names after * and **.
	rest, options string
	scope         *scope
}

// parameters reads up to the closing symbol, and opens the function's scope.
func (p *parser) parameters(closing string) (s signature) {
	parameter := func() string {
		name := p.expectKind(nameToken, "a parameter's name").text
		if closing == ")" && p.accept(":") {
			p.discard(p.expression)
		}
		return name
	}
	starred := false
	for more := true; more && !p.sees(closing) && s.options == ""; more = p.accept(",") {
		switch {
		case !starred && s.unnamed == 0 && s.names != nil && p.accept("/"):
			s.unnamed = len(s.names)
		case !starred && p.accept("*"):
			starred = true
			if !p.sees(",") {
				s.rest = parameter()
			}
		case p.accept("**"):
			s.options = parameter()
		default:
			s.names, s.defaults = append(s.names, parameter()), append(s.defaults, nil)
			if last := len(s.names) - 1; p.accept("=") {
				s.defaults[last] = p.expression().evaluate
			} else if !starred && last > 0 && s.defaults[last-1] != nil {
				fail("syntax error: a parameter without a default follows one with a default")
			}
			if !starred {
				s.positional++
			}
		}
	}
	p.expect(closing)
	s.scope = p.openScope()
	for _, name := range slices.Concat(s.names, []string{s.rest, s.options}) {
		if s.scope.has(name) {
			fail("syntax error: two parameters are named %.40q", name)
		} else if name != "" {
			s.scope.declare(name)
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
		defaults := make([]value, len(s.names))
		for i, evaluate := range s.defaults {
			if evaluate != nil {
				defaults[i] = evaluate(outer)
			}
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
	given := len(c.arguments) - len(c.keywords)
	c.charge(len(c.keywords) * len(s.names))
	placed := copy(slots[:s.positional], c.arguments[:given])
	for i := placed; i < len(s.names); i++ {
		if i >= s.unnamed {
			slots[i] = c.keyword(s.names[i])
		}
		if slots[i].kind == unsetKind {
			slots[i] = defaults[i]
		}
		if slots[i].kind == unsetKind {
			fail("%s() needs its argument %q", c.name, s.names[i])
		}
	}
	if s.options != "" {
		options := c.container(dictKind, nil)
		for i, name := range c.keywords {
			if slices.Contains(s.names[s.unnamed:], name) {
				fail("the argument %.40q is given twice", name)
			}
			c.put(options, str(name), c.arguments[given+i])
		}
		slots[s.scope.slots[s.options]], c.arguments, c.keywords = options, c.arguments[:given], nil
	}
	if s.rest != "" {
		slots[len(s.names)], c.arguments = c.container(tupleKind, slices.Clone(c.arguments[placed:given])), c.arguments[:placed]
	}
	c.takes(0, s.positional)
}
