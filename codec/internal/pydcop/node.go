package pydcop

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/source"
)

// node is a piece of YAML, with the ways in which a problem's reader takes it. The zero node is one that is missing.
type node struct{ yamltree.Node }

func (n node) isMissing() bool { return n.Kind == yamltree.Missing }

func (n node) errorf(format string, args ...any) error { return n.Place().Errorf(format, args...) }

// lineOfText returns the place of a line of a scalar's text, counted from 1. Only a "|" block keeps its lines.
func (n node) lineOfText(line int) source.Place {
	if n.Style&yamltree.Literal == 0 {
		return n.Place()
	}
	return n.Place().Below(line)
}

func (n node) isNull() bool { return n.isMissing() || n.Is(yamltree.Null) }

func (n node) text(what string) (string, error) {
	if n.Kind != yamltree.Scalar {
		return "", n.notText(what)
	}
	return n.Value, nil
}

func (n node) notText(what string) error {
	return n.errorf("%s must be one word or number, not a list or a map; put quotes around text that starts with a bracket", what)
}

// items returns a list's items. Anything else stands for a list of one.
func (n node) items() []node {
	items := make([]node, 0, n.Len())
	for item := range n.Items() {
		items = append(items, node{item})
	}
	return items
}

type entry struct{ key, value node }

// entries returns a map's entries in order, repeats included, after those that "<<" merges in.
func (n node) entries(what string) ([]entry, error) {
	if n.isNull() {
		return nil, nil
	}
	if n.Kind != yamltree.Map {
		return nil, n.errorf(`%s must be a map of "key: value" lines, with a space after each colon`, what)
	}
	own := make([]entry, 0, n.Len())
	var merged []node
	for key, value := range n.Entries() {
		if key.Kind != yamltree.Scalar {
			return nil, key.Place().Errorf("a key in %s is a list or a map", what)
		} else if key.Is(yamltree.Merge) {
			merged = append(merged, node{value}.items()...)
		} else {
			own = append(own, entry{node{key}, node{value}})
		}
	}
	if merged == nil {
		return own, nil
	}
	return mergeInto(own, merged, what)
}

// eachEntry visits what entries returns, without a copy of the usual map. Its name in an error is prefix + what.
func (n node) eachEntry(prefix, what string, visit func(entry) error) error {
	if n.HasOrdinaryKeys() {
		for key, value := range n.Entries() {
			if err := visit(entry{node{key}, node{value}}); err != nil {
				return err
			}
		}
		return nil
	}
	entries, err := n.entries(prefix + what)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = visit(entries[i])
	}
	return err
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

// fields is a map's values under the keys of its schema, in lower case.
type fields []field

type field struct {
	key   string
	value node
}

// get returns a key's value, or the missing node.
func (f fields) get(key string) node {
	for i := range f {
		if f[i].key == key {
			return f[i].value
		}
	}
	return node{}
}

// named returns what messages call something, such as `variable "x"`.
func named(kind, name string) string {
	for _, c := range []byte(name) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			return kind + " " + strconv.Quote(name)
		}
	}
	return kind + ` "` + name + `"`
}

// fields puts a map's values into room, which may be nil.
func (r *reader) fields(n node, what string, keys schema, room fields) (fields, error) {
	found := room[:0]
	var unknown []node
	err := n.eachEntry("", what, func(e entry) error {
		key := strings.ToLower(e.key.Value)
		isVital := slices.Contains(keys.vital, key)
		if !isVital && !slices.Contains(keys.other, key) {
			unknown = append(unknown, e.key)
			return nil
		}
		switch first := slices.IndexFunc(found, func(f field) bool { return f.key == key }); {
		case first < 0:
			found = append(found, field{key, e.value})
		case isVital || key == "ties":
			return e.key.errorf("%s has the key %q twice; the other is near line %d", what, key, found[first].value.Place().Line)
		default:
			found[first].value = e.value
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, key := range unknown {
		likely := source.Likely(key.Value, slices.Values(slices.Concat(keys.vital, keys.other)))
		if found.get(likely).isMissing() && slices.Contains(keys.vital, likely) {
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
