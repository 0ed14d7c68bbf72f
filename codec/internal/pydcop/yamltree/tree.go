// Package yamltree reads YAML into a compact tree, within limits on its size, depth and aliases.
//
// A scanner takes the forms that programs write, and declines a whole file at the first thing that it is not sure of.
// The YAML library then reads that file, so every error is the library's and both give the same tree.
package yamltree

import (
	"iter"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// Kind says what a node is.
type Kind uint8

// The kinds. An alias is never seen from outside: it stands for the node that it names.
const (
	Missing Kind = iota
	Scalar
	List
	Map
	alias
)

// Style says how a scalar is written. A plain one with no tag has none.
type Style uint8

// The styles. Tagged may join any other.
const (
	Tagged Style = 1 << iota
	Quoted
	Literal
	Folded
)

// Tag is a scalar's type, as the YAML library sees it.
type Tag uint8

// The tags that readers tell apart.
const (
	Other Tag = iota
	Null
	Merge
	Text
	Float
	// unresolved is that of a plain scalar whose type nobody has asked for.
	unresolved
)

var tags = map[string]Tag{"!!null": Null, "!!merge": Merge, "!!str": Text, "!!float": Float}

// record is a node as it is stored. It has no pointers, so the collector never looks into a tree.
type record struct {
	// A scalar is the file's text from first up to last, unless its storage says otherwise. A list or a map has first children,
	// which follow it and end before the record last. An alias names the record first.
	first, last uint32
	position
	kind     Kind
	style    Style
	tag      Tag
	storage  storage
	anchored bool
}

type storage uint8

const (
	_ storage = iota // the text as it stands
	// wrapped text is a plain scalar of several lines, which are joined only when its value is asked for.
	wrapped
	// rewritten text is the tree's rewritten[first].
	rewritten
)

type position struct{ line, column int32 }

const pageSize = 512

// tree holds a file's nodes in the order of its text, in pages so that growing copies nothing.
type tree struct {
	file      *source.File
	pages     []*[pageSize]record
	count     uint32
	rewritten []string
}

func (t *tree) at(index uint32) *record { return &t.pages[index/pageSize][index%pageSize] }

func (t *tree) add(r record) (index uint32) {
	if t.count%pageSize == 0 {
		t.pages = append(t.pages, new([pageSize]record))
	}
	*t.at(t.count) = r
	t.count++
	return t.count - 1
}

// addRewritten adds a scalar whose value does not stand in the file as it is.
func (t *tree) addRewritten(r record, value string) (index uint32) {
	r.kind, r.first, r.storage = Scalar, uint32(len(t.rewritten)), rewritten
	t.rewritten = append(t.rewritten, value)
	return t.add(r)
}

// finish ends a list or a map, once its children have been added.
func (t *tree) finish(index uint32, children int) {
	r := t.at(index)
	r.first, r.last = uint32(children), t.count
}

func (t *tree) node(index uint32) Node { return t.raw(index).Node() }

func (t *tree) raw(index uint32) Raw {
	r := t.at(index)
	if r.kind == alias {
		index, r = r.first, t.at(r.first)
	}
	n := Node{Kind: r.kind, Style: r.style, Anchored: r.anchored, tag: r.tag, tree: t, index: index}
	if r.storage == rewritten {
		n.Value = t.rewritten[r.first]
	} else if r.kind == Scalar {
		n.Value = t.file.Text[r.first:r.last]
	}
	return Raw{n, r.storage == wrapped}
}

// Raw is a node that has not been paid for: the lines of a plain scalar are not joined yet.
type Raw struct {
	node      Node
	isWrapped bool
}

// Words returns a scalar's value, except that the white space between its words may differ. A null has none.
func (r Raw) Words() (text string, ok bool) {
	return r.node.Value, r.node.Kind == Scalar && r.node.tag != Null
}

// Node returns the node itself.
func (r Raw) Node() Node {
	if r.isWrapped {
		r.node.Value = joinLines(r.node.Value)
	}
	return r.node
}

func joinLines(text string) string {
	value, breaks := make([]byte, 0, len(text)), 0
	for line := range strings.SplitSeq(text, "\n") {
		if words := strings.Trim(line, " "); words != "" {
			value, breaks = append(fold(value, breaks), words...), 0
		}
		breaks++
	}
	return string(value)
}

// after returns the record that follows one and all that it holds.
func (t *tree) after(index uint32) uint32 {
	if r := t.at(index); r.kind == List || r.kind == Map {
		return r.last
	}
	return index + 1
}

// Node is a piece of a file. The zero Node is [Missing].
type Node struct {
	// Value is a scalar's text. It may be a part of the file's, so clone what is to outlive that.
	Value string
	tree  *tree
	index uint32
	Kind  Kind
	Style Style
	// Anchored says that aliases may lead here too.
	Anchored bool
	tag      Tag
}

// ID is the same for a node and for all aliases of it.
type ID struct {
	tree  *tree
	index uint32
}

// ID returns what tells n from every other node.
func (n Node) ID() ID { return ID{n.tree, n.index} }

// Place returns where n starts.
func (n Node) Place() source.Place { return n.ID().Place() }

// Place returns where the node starts.
func (id ID) Place() source.Place {
	r := id.tree.at(id.index)
	return source.Place{File: id.tree.file, Line: int(r.line), Column: int(r.column)}
}

// Is reports whether n is a scalar of some type. It is quickest for [Null] and [Merge].
func (n Node) Is(tag Tag) bool {
	if n.tag == unresolved && tag != Null && tag != Merge {
		return tags[(&yaml.Node{Kind: yaml.ScalarNode, Value: n.Value}).ShortTag()] == tag
	}
	return n.Kind == Scalar && n.tag == tag
}

// Len returns the number of a list's items or a map's entries.
func (n Node) Len() int {
	switch n.Kind {
	case List:
		return int(n.tree.at(n.index).first)
	case Map:
		return int(n.tree.at(n.index).first / 2)
	}
	return 0
}

// Items yields a list's items. Anything else stands for a list of one, and a null for a list of none.
func (n Node) Items() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if n.Kind == Missing || n.Is(Null) {
			return
		}
		index, end := n.index, n.tree.after(n.index)
		if n.Kind == List {
			index++
		}
		for index < end && yield(n.tree.node(index)) {
			index = n.tree.after(index)
		}
	}
}

// Entries yields a map's keys and values as they are written, and nothing for any other node.
func (n Node) Entries() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) {
		for key, value := range n.RawEntries() {
			if !yield(key, value.Node()) {
				return
			}
		}
	}
}

// RawEntries is [Node.Entries] for those who may need only the words of a long value.
func (n Node) RawEntries() iter.Seq2[Node, Raw] {
	return func(yield func(Node, Raw) bool) {
		if n.Kind != Map {
			return
		}
		for key, end := n.index+1, n.tree.after(n.index); key < end; {
			value := n.tree.after(key)
			if !yield(n.tree.node(key), n.tree.raw(value)) {
				return
			}
			key = n.tree.after(value)
		}
	}
}

// HasOrdinaryKeys reports whether n is a map whose keys are all scalars, and none of them "<<".
func (n Node) HasOrdinaryKeys() bool {
	if n.Kind != Map {
		return false
	}
	t := n.tree
	for key, end := n.index+1, t.after(n.index); key < end; key = t.after(key + 1) {
		if r := t.at(key); r.kind != Scalar || r.tag == Merge {
			return false
		}
	}
	return true
}
