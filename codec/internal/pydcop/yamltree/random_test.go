package yamltree

import (
	"math/rand/v2"
	"strings"
)

// scraps are what damages a document.
var scraps = []string{
	"", "", " ", "  ", "\n", "\n\n", "\n ", "\n  ", ":", ": ", "-", "- ", "#", " #", "\n#", ",", "[", "]", "{", "}", "'", `"`, `\`,
	"|", ">", "?", "&a ", "*a", "!", "%", "\n---", "\n...", "\t", "é", "x",
}

// writer makes random YAML, most of it valid.
type writer struct {
	*rand.Rand
	anchors []string
}

func (w *writer) pick(texts ...string) string { return texts[w.IntN(len(texts))] }

func margin(indent int) string { return strings.Repeat(" ", indent) }

func (w *writer) several(item func() string, separator func() string) string {
	text := item()
	for range w.IntN(4) {
		text += separator() + item()
	}
	return text
}

func (w *writer) word() string {
	return w.pick("a", "x1", "0", "-1", "1.5", ".inf", "~", "null", "<<", "yes", "é灯", "a:b", "a#b", "a'b", "1 .. 3", "a | b", "--", "---x", "a-")
}

func (w *writer) lineEnd() string {
	return w.pick("\n", "\n", "\n", "\n", " \n", " # note\n", "\n\n", "\n# note\n", "\n   \n")
}

func (w *writer) scalar(indent int) string {
	gap := func() string { return w.pick(" ", " ", "  ", "\n"+margin(indent+1), " \n\n"+margin(indent+2)) }
	switch w.IntN(5) {
	case 0:
		return "'" + w.several(func() string { return w.pick("a", "''", `"`, `\`, "#", ": ", "é", "") }, gap) + "'"
	case 1:
		return `"` + w.several(func() string { return w.pick("a", "'", `\"`, `\\`, `\n`, `\ `, `\xe9`, `\u706f`, "\\\n", "") }, gap) + `"`
	case 2:
		return w.several(w.word, gap)
	}
	return w.word()
}

func (w *writer) key() string {
	return w.pick(w.word(), w.word(), "'k ''y'", `"k: \"y"`) + w.pick(":", ":", " :")
}

// named writes a node, sometimes with an anchor, or an alias in its place.
func (w *writer) named(node func() string) string {
	switch choice := w.IntN(12); {
	case choice == 0:
		name := w.pick("a", "b", "id-1", "T_2")
		text := " &" + name + node()
		w.anchors = append(w.anchors, name)
		return text
	case choice == 1 && w.anchors != nil:
		return " *" + w.pick(w.anchors...) + "\n"
	}
	return node()
}

func (w *writer) inline(indent, depth int) string {
	item := func() string { return w.named(func() string { return " " + w.inline(indent, depth-1) }) }
	comma := func() string { return w.pick(",", ", ", " ,", ",\n", ", # note\n"+margin(indent)) }
	switch choice := w.IntN(8); {
	case choice == 0 && depth > 0:
		return "[" + w.several(item, comma) + w.pick("]", ",]", "\n]")
	case choice == 1 && depth > 0:
		return "{" + w.several(func() string { return w.key() + item() }, comma) + w.pick("}", " }", ",}")
	case choice == 2:
		return w.pick("[]", "{}")
	}
	return w.scalar(indent)
}

func (w *writer) blockMap(indent, depth int) string {
	return w.several(func() string { return margin(indent) + w.key() + w.value(indent, depth, true) }, func() string { return "" })
}

func (w *writer) blockList(indent, depth int) string {
	return w.several(func() string { return margin(indent) + "-" + w.value(indent, depth, false) }, func() string { return "" })
}

func (w *writer) value(indent, depth int, afterKey bool) string {
	inner := indent + 1 + w.IntN(3)
	return w.named(func() string {
		switch choice := w.IntN(12); {
		case choice < 2 && depth > 0:
			return w.lineEnd() + w.blockMap(inner, depth-1)
		case choice == 2 && depth > 0:
			return w.lineEnd() + w.blockList(inner, depth-1)
		case choice == 3 && depth > 0 && afterKey:
			return w.lineEnd() + w.blockList(indent, depth-1)
		case choice == 3 && depth > 0:
			return w.blockMap(inner+1, depth-1)[indent+1:]
		case choice == 4:
			line := func() string { return margin(inner) + w.pick("a", "b: c ", "# d", "- e") + "\n" }
			between := func() string { return w.pick("", "", "\n", " ", margin(inner)+"\n", margin(inner+1)+"\n") }
			return " " + w.pick("|", ">", "|-", ">-", "| # note") + "\n" + w.several(line, between) + w.pick("", "\n")
		case choice == 5:
			return w.lineEnd()
		}
		return w.pick(" ", " ", "  ", "\n"+margin(inner)) + w.inline(indent, 2) + w.lineEnd()
	})
}
