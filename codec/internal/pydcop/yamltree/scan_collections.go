package yamltree

// blockNode reads a node inside a collection whose indent is parent, and goes on to the next line.
// MayOpen says that a block list or map may start here.
func (s *scanner) blockNode(parent int, mayOpen bool) {
	switch c := s.peek(); {
	case mayOpen && s.atDash():
		s.blockList()
	case mayOpen && s.atKey():
		s.blockMap()
	case c == '|' || c == '>':
		s.blockScalar(parent)
	default:
		s.inlineNode(parent, false)
		s.nextLine()
	}
}

// inlineNode reads a node that may stand both in a block and between brackets.
func (s *scanner) inlineNode(parent int, inFlow bool) {
	switch s.peek() {
	case '[':
		s.flow(List, ']')
	case '{':
		s.flow(Map, '}')
	case '*':
		s.alias()
	case '"', '\'':
		s.quoted()
	default:
		s.plain(parent, inFlow)
	}
}

func (s *scanner) open(kind Kind) (index uint32) {
	s.depth++
	s.size += nodeBytes
	require(s.depth < maxDepth)
	return s.add(record{kind: kind, position: s.here()})
}

func (s *scanner) close(index uint32, children int) {
	s.depth--
	s.finish(index, children)
}

func (s *scanner) blockList() {
	indent := s.offset - s.lineStart
	index, children := s.open(List), 0
	for more := true; more; more = s.indent == indent && s.atDash() {
		s.offset++
		s.blockValue(indent, false)
		children++
	}
	s.close(index, children)
}

func (s *scanner) blockMap() {
	indent := s.offset - s.lineStart
	index, children := s.open(Map), 0
	for more := true; more; more = s.indent == indent {
		s.key(false)
		s.blockValue(indent, true)
		children += 2
	}
	s.close(index, children)
}

// atKey looks ahead for a scalar and a colon. It only chooses the way; key checks what it reads.
func (s *scanner) atKey() bool {
	start := s.offset
	if quote := s.peek(); quote == '"' || quote == '\'' {
		s.skipQuotedLine(quote)
	} else if s.atPlain() {
		s.plainLine(false)
	}
	s.skipSpaces()
	found := s.atColon()
	s.offset = start
	return found
}

// key reads a key and its colon.
func (s *scanner) key(inFlow bool) {
	start := s.cursor
	if c := s.peek(); c == '"' || c == '\'' {
		s.quoted()
		s.skipSpaces()
	} else {
		require(s.atPlain())
		at := s.here()
		s.addPlain(at, start.offset, s.plainLine(inFlow))
	}
	require(s.peek() == ':' && (inFlow || s.isBlank(s.offset+1)) && s.line == start.line && s.offset-start.offset < maxKeyBytes)
	s.offset++
}

// blockValue reads what follows a key's colon or an item's dash.
func (s *scanner) blockValue(parent int, afterKey bool) {
	empty := s.here()
	s.skipSpaces()
	named := s.openAnchor()
	if s.atLineEnd() {
		s.nextToken()
		switch {
		case s.indent > parent:
			s.blockNode(parent, true)
		case s.indent == parent && afterKey && s.atDash():
			s.blockList()
		default:
			s.addPlain(empty, 0, 0)
		}
	} else {
		s.blockNode(parent, !afterKey && named.name == "")
	}
	s.closeAnchor(named)
}

func (s *scanner) flow(kind Kind, closing byte) {
	index, children := s.open(kind), 0
	s.offset++
	for s.nextToken(); s.peek() != closing; s.nextToken() {
		if kind == Map {
			s.key(true)
			s.nextToken()
			children++
		}
		named := s.openAnchor()
		s.inlineNode(-1, true)
		s.closeAnchor(named)
		children++
		s.nextToken()
		if s.peek() != closing {
			require(s.peek() == ',')
			s.offset++
		}
	}
	s.offset++
	s.close(index, children)
}

// opening is an anchor whose node is being read. It has no name if the node has no anchor.
type opening struct {
	name       string
	at         position
	index      uint32
	sizeBefore int
}

func (s *scanner) openAnchor() opening {
	if s.peek() != '&' {
		return opening{}
	}
	named := opening{at: s.here(), index: s.count, sizeBefore: s.size}
	named.name = s.anchorName()
	require(s.isBlank(s.offset))
	s.skipSpaces()
	s.anchors[named.name] = anchor{index: named.index}
	return named
}

func (s *scanner) closeAnchor(named opening) {
	if named.name == "" {
		return
	}
	r := s.at(named.index)
	require(r.kind != alias && s.anchors[named.name].index == named.index)
	r.anchored, r.position = true, named.at
	s.anchors[named.name] = anchor{named.index, s.size - named.sizeBefore}
}

func (s *scanner) alias() {
	target := s.anchors[s.anchorName()]
	s.size += target.size
	s.added += target.size
	require(target.size > 0 && s.added <= maxExpansion)
	s.add(record{kind: alias, first: target.index})
}

// anchorName reads "&name" or "*name".
func (s *scanner) anchorName() string {
	s.offset++
	start := s.offset
	for c := s.peek(); c == '_' || c == '-' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'; c = s.peek() {
		s.offset++
	}
	require(s.offset > start)
	return s.text[start:s.offset]
}
