package pydcop

import (
	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// Tree is a piece of a YAML file that is no problem, but is read with the same limits and messages.
// The zero Tree is one that is missing.
type Tree struct{ node node }

// Branch is one entry of a map.
type Branch struct {
	Key   string
	Place source.Place
	Value Tree
}

// ReadTree returns the one map that a file holds. Expected says what the file should have been.
func ReadTree(file *source.File, expected string) (Tree, error) {
	roots, err := yamltree.Read(file, expected)
	if err != nil {
		return Tree{}, err
	}
	if len(roots) > 1 {
		return Tree{}, roots[1].Place().Errorf(`%s is one YAML document; remove the "---" above this line`, expected)
	}
	return Tree{node{roots[0]}}, nil
}

// Missing reports whether there is no such piece, not even an empty one.
func (t Tree) Missing() bool { return t.node.isMissing() }

// Place returns where the piece starts.
func (t Tree) Place() source.Place { return t.node.Place() }

// IsScalar reports whether the piece is neither a list nor a map.
func (t Tree) IsScalar() bool { return t.node.Kind == yamltree.Scalar }

// IsText reports whether YAML takes a scalar for text, and not for a number or a boolean.
func (t Tree) IsText() bool { return t.node.Is(yamltree.Text) }

// Text returns a scalar as it is written. What names it in an error.
func (t Tree) Text(what string) (string, error) {
	if t.node.isNull() {
		return "", t.node.errorf("%s is empty", what)
	}
	return t.node.text(what)
}

// Items returns a list's items. Anything else stands for a list of one.
func (t Tree) Items() (items []Tree) {
	for _, item := range t.node.items() {
		items = append(items, Tree{item})
	}
	return items
}

// Branches returns a map's entries in order, and refuses a key that it has twice.
func (t Tree) Branches(what string) (branches []Branch, err error) {
	entries, err := t.node.entries(what)
	lines := make(map[string]int, len(entries))
	for _, e := range entries {
		if line, repeated := lines[e.key.Value]; repeated {
			return nil, e.key.errorf("%s has the key %.60q twice; the other is in line %d", what, e.key.Value, line)
		}
		lines[e.key.Value] = e.key.Place().Line
		branches = append(branches, Branch{e.key.Value, e.key.Place(), Tree{e.value}})
	}
	return branches, err
}
