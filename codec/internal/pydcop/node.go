package pydcop

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// node is a piece of YAML, never an alias, that knows its file. The zero node is one that is missing.
type node struct {
	*yaml.Node
	file *source.File
}

func newNode(file *source.File, n *yaml.Node) node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	return node{n, file}
}

func (n node) place() source.Place { return source.Place{File: n.file, Line: n.Line, Column: n.Column} }

func (n node) errorf(format string, args ...any) error { return n.place().Errorf(format, args...) }

// lineOfText returns the place of a line of a scalar's text, counted from 1. Only a "|" block keeps its lines.
func (n node) lineOfText(line int) source.Place {
	if n.Style&yaml.LiteralStyle == 0 {
		return n.place()
	}
	return n.place().Below(line)
}

func (n node) isNull() bool { return n.Node == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func (n node) text(what string) (string, error) {
	if n.Kind != yaml.ScalarNode {
		return "", n.errorf("%s must be one word or number, not a list or a map; put quotes around text that starts with a bracket", what)
	}
	return n.Value, nil
}

// items returns a list's items. Anything else stands for a list of one.
func (n node) items() []node {
	if n.isNull() {
		return nil
	}
	if n.Kind != yaml.SequenceNode {
		return []node{n}
	}
	items := make([]node, len(n.Content))
	for i, item := range n.Content {
		items[i] = newNode(n.file, item)
	}
	return items
}

type entry struct{ key, value node }

// entries returns a map's entries in order, repeats included, after those that "<<" merges in.
func (n node) entries(what string) ([]entry, error) {
	if n.isNull() {
		return nil, nil
	}
	if n.Kind != yaml.MappingNode {
		return nil, n.errorf(`%s must be a map of "key: value" lines, with a space after each colon`, what)
	}
	own := make([]entry, 0, len(n.Content)/2)
	var merged []node
	for i := 0; i < len(n.Content); i += 2 {
		key, value := newNode(n.file, n.Content[i]), newNode(n.file, n.Content[i+1])
		if key.Kind != yaml.ScalarNode {
			return nil, key.errorf("a key in %s is a list or a map", what)
		} else if key.Tag == "!!merge" {
			merged = append(merged, value.items()...)
		} else {
			own = append(own, entry{key, value})
		}
	}
	if merged == nil {
		return own, nil
	}
	return mergeInto(own, merged, what)
}

func mergeInto(own []entry, sources []node, what string) (all []entry, err error) {
	taken := map[string]bool{}
	for _, e := range own {
		taken[e.key.Value] = true
	}
	for _, from := range sources {
		entries, err := from.entries(what)
		if err != nil {
			return nil, err
		}
		entries = slices.DeleteFunc(entries, func(e entry) bool { return taken[e.key.Value] })
		for _, e := range entries {
			taken[e.key.Value] = true
		}
		all = append(all, entries...)
	}
	return append(all, own...), nil
}

// schema is the keys of one kind of map.
type schema struct {
	// vital are the keys that can change the answer. A slip for one that is missing is an error.
	vital []string
	// other are the rest of the keys that files are known to have. Any key beyond these gets a warning.
	other []string
}

// fields is a map's values by key, in lower case.
type fields map[string]node

func (r *reader) fields(n node, what string, keys schema) (fields, error) {
	entries, err := n.entries(what)
	if err != nil {
		return nil, err
	}
	found := make(fields, len(entries))
	var unknown []node
	for _, e := range entries {
		key := strings.ToLower(e.key.Value)
		if !slices.Contains(keys.vital, key) && !slices.Contains(keys.other, key) {
			unknown = append(unknown, e.key)
		} else if first, repeated := found[key]; repeated && (slices.Contains(keys.vital, key) || key == "ties") {
			return nil, e.key.errorf("%s has the key %q twice; the other is near line %d", what, key, first.Line)
		}
		found[key] = e.value
	}
	for _, key := range unknown {
		likely := source.Likely(key.Value, slices.Values(slices.Concat(keys.vital, keys.other)))
		if _, present := found[likely]; !present && slices.Contains(keys.vital, likely) {
			return nil, key.errorf("%s has the unknown key %q; did you mean %q?", what, key.Value, likely)
		}
		message := fmt.Sprintf("%s has the unknown key %.60q, which is ignored", what, key.Value)
		if likely != "" {
			message += fmt.Sprintf("; did you mean %q?", likely)
		}
		r.warnOnce("key "+key.Value, key, message)
	}
	return found, nil
}
