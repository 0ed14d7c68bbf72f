package python

import "strings"

// flow says how a statement ended.
type flow uint8

const (
	goOn flow = iota
	breakLoop
	continueLoop
	returned
)

type statement func(*frame) flow

func sequence(statements []statement) statement {
	return func(f *frame) flow {
		if f.tracer != nil {
			return f.tracer.sequence(f, statements)
		}
		for _, run := range statements {
			if ending := run(f); ending != goOn {
				return ending
			}
		}
		return goOn
	}
}

func (p *parser) program() statement { return p.statementsUntil(endToken) }

func (p *parser) statementsUntil(end tokenKind) statement {
	var statements []statement
	for p.peek().kind != end {
		statements = append(statements, p.statement())
	}
	p.next()
	return sequence(statements)
}

// functionBody reads one expression or, if there is a return anywhere, statements.
func (p *parser) functionBody() statement {
	for _, token := range p.tokens {
		if token.kind == symbolToken && token.text == "return" {
			p.inFunction = true
			return p.program()
		}
	}
	result := p.charged(p.expressionList)
	if p.sees("=") {
		fail(`syntax error: "=" assigns; write "==" to compare, or end the code with a return`)
	}
	p.expectKind(newlineToken, "an operator")
	if p.next().kind != endToken {
		fail("code of several lines needs a return, or brackets around it")
	}
	return func(f *frame) flow {
		f.result = result(f)
		return returned
	}
}

// charged reads an expression that pays for its tokens, and notes its line, each time it runs.
func (p *parser) charged(parse func() term) expression {
	line, before := p.sign*p.peek().line, p.weight
	evaluate := parse().evaluate
	steps := p.weight - before
	return func(f *frame) value {
		f.line = line
		f.charge(steps)
		return evaluate(f)
	}
}

func (p *parser) block() statement {
	defer p.nest()()
	p.expect(":")
	if p.peek().kind != newlineToken {
		return p.line()
	}
	p.next()
	p.expectKind(indentToken, "an indented block")
	return p.statementsUntil(dedentToken)
}

func (p *parser) statement() statement {
	switch {
	case p.accept("if"):
		return p.ifStatement()
	case p.accept("while"):
		return p.whileStatement()
	case p.accept("for"):
		return p.forStatement()
	case p.accept("def"):
		return p.definition()
	}
	return p.line()
}

func (p *parser) ifStatement() statement {
	var conditions []expression
	var blocks []statement
	outer := p.reach
	p.reach = toItsEnd
	for more := true; more; more = p.accept("elif") {
		conditions = append(conditions, p.charged(p.expression))
		blocks = append(blocks, p.block())
	}
	otherwise, far := p.elseBlock(), p.reach
	p.reach = max(outer, far)
	var from func(f *frame, first int) flow
	from = func(f *frame, first int) flow {
		for i := first; i < len(conditions); i++ {
			if c := conditions[i](f); c.isSymbol() {
				return f.tracer.fork(f, c, blocks[i], func(f *frame) flow { return from(f, i+1) }, far)
			} else if c.truth() {
				return blocks[i](f)
			}
		}
		return otherwise(f)
	}
	return func(f *frame) flow { return from(f, 0) }
}

func (p *parser) elseBlock() statement {
	if p.accept("else") {
		return p.block()
	}
	return sequence(nil)
}

// loopBody also reports whether the body has a return or a break.
func (p *parser) loopBody() (body, otherwise statement, jumps bool) {
	outer, before := p.inLoop, p.reach
	p.inLoop, p.reach = true, toItsEnd
	body = p.block()
	jumps = p.reach == toReturn
	p.inLoop = outer
	if !jumps {
		p.reach = before // a continue stays inside its loop
	}
	return body, p.elseBlock(), jumps
}

// leaves reports whether a pass that ended so leaves its loop, and how the loop then ends.
func (ending flow) leaves() (flow, bool) {
	if ending == returned {
		return returned, true
	}
	return goOn, ending == breakLoop
}

func (p *parser) whileStatement() statement {
	condition := p.charged(p.expression)
	body, otherwise, _ := p.loopBody()
	var loop statement
	loop = func(f *frame) flow {
		pass := body
		if f.tracer != nil {
			pass = func(f *frame) flow { return f.before(body, continuation{run: loop, isLoop: true}) }
		}
		for condition(f).truth() {
			if ending, leave := pass(f).leaves(); leave {
				return ending
			}
		}
		return otherwise(f)
	}
	return loop
}

func (p *parser) forStatement() statement {
	assign := p.loopTarget()
	items := p.charged(p.expressionList)
	body, otherwise, jumps := p.loopBody()
	return func(f *frame) flow {
		pass := body
		if f.tracer != nil && jumps {
			return f.tracer.jumpingLoop(f, items(f), assign, body, otherwise)
		} else if f.tracer != nil {
			pass = func(f *frame) flow { return f.before(body, continuation{isLoop: true}) }
		}
		for item := range f.inOrder(items(f)) {
			assign(f, item)
			if ending, leave := pass(f).leaves(); leave {
				return ending
			}
		}
		return otherwise(f)
	}
}

// loopTarget reads what stands between "for" and "in", and the "in".
func (p *parser) loopTarget() assigner {
	assign := p.commaList(p.primary).target()
	p.expect("in")
	return assign
}

// line reads simple statements up to the end of a line.
func (p *parser) line() statement {
	var statements []statement
	for more := true; more; more = p.accept(";") && p.peek().kind != newlineToken {
		line, before := p.sign*p.peek().line, p.weight
		run := p.simpleStatement()
		steps := p.weight - before
		statements = append(statements, func(f *frame) flow {
			f.line = line
			f.charge(steps)
			return run(f)
		})
	}
	p.expectKind(newlineToken, "the end of the line")
	return sequence(statements)
}

func (p *parser) simpleStatement() statement {
	switch {
	case p.accept("pass"):
		return sequence(nil)
	case p.inLoop && p.accept("break"):
		p.reach = toReturn
		return func(*frame) flow { return breakLoop }
	case p.inLoop && p.accept("continue"):
		p.reach = max(p.reach, toNextPass)
		return func(*frame) flow { return continueLoop }
	case p.inFunction && p.accept("return"):
		p.reach = toReturn
		result := constant(none).evaluate
		if p.peek().kind != newlineToken && !p.sees(";") {
			result = p.expressionList().evaluate
		}
		return func(f *frame) flow {
			f.result = result(f)
			return returned
		}
	case p.accept("raise"):
		p.discard(p.expression)
		return func(*frame) flow { panic(&Error{Message: "it raises an exception"}) }
	case p.accept("assert"):
		return p.assertion()
	case p.sees("import", "from"):
		return p.importStatement()
	case p.sees("class", "try", "with", "global", "nonlocal", "del", "yield", "async"):
		fail("%q is not supported", p.next().text)
	}
	return p.assignment()
}

// discard reads an expression that never runs, such as an annotation.
func (p *parser) discard(parse func() term) {
	names := len(p.names)
	parse()
	p.names = p.names[:names]
}

func (p *parser) assertion() statement {
	condition := p.expression().evaluate
	if p.accept(",") {
		p.discard(p.expression)
	}
	return func(f *frame) flow {
		if !condition(f).truth() {
			fail("an assertion fails")
		}
		return goOn
	}
}

func (p *parser) importStatement() statement {
	members := p.next().text == "from"
	if module := p.expectKind(nameToken, "a module").text; module != "math" {
		fail("the module %.40q cannot be imported; only math can", module)
	}
	if !members {
		return p.importAs(mathModule())
	}
	p.expect("import")
	var imports []statement
	for more := true; more; more = p.accept(",") {
		imports = append(imports, p.importAs(p.machine.attribute(mathModule(), p.expectKind(nameToken, "a name").text)))
	}
	return sequence(imports)
}

// importAs binds the name that was just read, or the one after "as".
func (p *parser) importAs(imported value) statement {
	if !p.accept("as") {
		p.at--
	}
	assign := p.variable().target()
	return func(f *frame) flow {
		assign(f, imported)
		return goOn
	}
}

func (p *parser) assignment() statement {
	last := p.expressionList()
	if p.sees("+=", "-=", "*=", "/=", "//=", "%=", "**=", "&=", "|=", "^=", "<<=", ">>=") {
		return p.augmented(last)
	}
	if p.accept(":") {
		p.discard(p.expression)
	}
	var targets []assigner
	for p.accept("=") {
		targets = append(targets, last.target())
		last = p.expressionList()
	}
	return func(f *frame) flow {
		result := last.evaluate(f)
		for _, assign := range targets {
			assign(f, result)
		}
		return goOn
	}
}

func (p *parser) augmented(left term) statement {
	operator := operatorOf(strings.TrimSuffix(p.next().text, "="))
	assign, right := left.target(), p.expressionList().evaluate
	update := func(f *frame, old value) value { return f.inPlace(operator, old, right(f)) }
	return func(f *frame) flow {
		if left.container == nil {
			assign(f, update(f, left.evaluate(f)))
			return goOn
		}
		container, key := left.container(f), left.key(f)
		f.setItem(container, key, update(f, f.item(container, key)))
		return goOn
	}
}
