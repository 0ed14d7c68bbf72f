package yamltree

import (
	"errors"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// parse is [Read] by the YAML library.
func parse(file *source.File, expected string) (roots []Node, err error) {
	decoder, c := yaml.NewDecoder(strings.NewReader(file.Text)), copier{tree: &tree{file: file}, anchors: map[*yaml.Node]anchor{}}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(file, err)
		}
		index := c.count
		if _, err := c.copy(document.Content[0], 1); err != nil {
			return nil, err
		}
		if root := c.node(index); root.Kind == Map {
			roots = append(roots, root)
		} else if !root.Is(Null) {
			return nil, root.Place().Errorf("this is not %s", expected)
		}
	}
	if roots == nil {
		return nil, source.Errorf(file.Name, "the file holds nothing but comments")
	}
	return roots, nil
}

// copier puts the library's nodes into a tree. It checks nesting and alias expansion without expanding anything.
type copier struct {
	*tree
	anchors map[*yaml.Node]anchor
	added   int
}

func (c *copier) copy(n *yaml.Node, depth int) (size int, err error) {
	if depth > maxDepth {
		return 0, errkind.Mark(dcop.ErrLimit, c.file.Line(n.Line).Errorf("the YAML passes the limit of %d levels of nesting", maxDepth))
	}
	index, r := c.count, record{kind: Map, position: position{int32(n.Line), int32(n.Column)}, anchored: n.Anchor != ""}
	switch n.Kind {
	case yaml.AliasNode:
		return c.alias(n)
	case yaml.ScalarNode:
		value := n.Value
		if n.Style == 0 {
			value = strings.TrimSpace(value) // YAML leaves no-break spaces on, where nobody can see them
		}
		r.style, r.tag, size = styleOf(n), tags[n.Tag], len(value)
		c.addRewritten(r, value)
	default:
		if n.Kind == yaml.SequenceNode {
			r.kind = List
		}
		c.add(r)
		for _, child := range n.Content {
			childSize, err := c.copy(child, depth+1)
			if err != nil {
				return 0, err
			}
			size += childSize
		}
		c.finish(index, len(n.Content))
		n.Content = nil // so that the two trees are not both whole at once
	}
	size += nodeBytes
	if r.anchored {
		c.anchors[n] = anchor{index, size}
	}
	return size, nil
}

func (c *copier) alias(n *yaml.Node) (size int, err error) {
	target, finished := c.anchors[n.Alias]
	if !finished {
		return 0, c.file.Line(n.Line).Errorf("the alias *%s stands inside what it names", n.Value)
	}
	c.added += target.size
	if c.added > maxExpansion {
		return 0, errkind.Mark(dcop.ErrLimit, c.file.Line(n.Line).Errorf("the aliases pass the limit of %d MiB when expanded", maxExpansion>>20))
	}
	c.add(record{kind: alias, first: target.index})
	return target.size, nil
}

func styleOf(n *yaml.Node) (style Style) {
	switch n.Style &^ yaml.TaggedStyle {
	case yaml.SingleQuotedStyle, yaml.DoubleQuotedStyle:
		style = Quoted
	case yaml.LiteralStyle:
		style = Literal
	case yaml.FoldedStyle:
		style = Folded
	}
	if n.Style&yaml.TaggedStyle != 0 {
		style |= Tagged
	}
	return style
}
