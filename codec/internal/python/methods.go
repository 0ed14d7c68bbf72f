package python

import (
	"slices"
	"strings"
	"unicode"
)

func (m *machine) attribute(owner value, name string) value {
	var method func(call) value
	switch owner.kind {
	case moduleKind:
		member := owner.members[name]
		if member.kind == unsetKind {
			fail("%s.%.40s is not available", owner.text, name)
		}
		return member
	case symbolKind:
		return m.tracer.member(owner, name)
	case strKind:
		m.charge(len(owner.text))
		method = strMethod(owner.text, name)
	case dictKind:
		method = dictMethod(owner, name)
	case tupleKind, listKind, setKind:
		method = collectionMethod(owner, name)
	}
	if method == nil {
		fail("%s.%.40s is not available", owner.kind, name)
	}
	bound := function(name, method)
	bound.receiver = &owner
	return bound
}

func strMethod(text, name string) func(call) value {
	switch name {
	case "startswith", "endswith":
		has := strings.HasPrefix
		if name == "endswith" {
			has = strings.HasSuffix
		}
		return func(c call) value {
			c.charge(len(text))
			return boolean(has(text, c.takes(1, 1)[0].string()))
		}
	case "format":
		return func(c call) value { return c.fill(text) }
	case "join":
		return func(c call) value {
			var words []string
			for word := range c.inOrder(c.takes(1, 1)[0]) {
				c.charge(len(text) + len(word.string()))
				words = append(words, word.text)
			}
			return str(strings.Join(words, text))
		}
	case "lower", "upper":
		return func(c call) value {
			c.takes(0, 0)
			c.charge(len(text))
			if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
				fail("%s() is supported only for ASCII text", name)
			} else if name == "lower" {
				return str(strings.ToLower(text))
			}
			return str(strings.ToUpper(text))
		}
	case "strip":
		return func(c call) value {
			c.charge(len(text))
			if len(c.takes(0, 1)) == 0 {
				return str(strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f }))
			}
			c.charge(len(text) * len(c.arguments[0].string()))
			return str(strings.Trim(text, c.arguments[0].text))
		}
	case "replace":
		return func(c call) value {
			old, replacement := c.takes(2, 2)[0].string(), c.arguments[1].string()
			c.charge(len(text) + strings.Count(text, old)*len(replacement))
			return str(strings.ReplaceAll(text, old, replacement))
		}
	case "split":
		return func(c call) value {
			c.charge(4 * len(text))
			words := strings.Fields(text)
			if arguments := c.takes(0, 1); len(arguments) == 1 && arguments[0].string() == "" {
				fail("split() needs a separator that is not empty")
			} else if len(arguments) == 1 {
				words = strings.Split(text, arguments[0].text)
			}
			items := make([]value, len(words))
			for i, word := range words {
				items[i] = str(word)
			}
			return c.container(listKind, items)
		}
	}
	return nil
}

func dictMethod(dict value, name string) func(call) value {
	switch name {
	case "get":
		return func(c call) value {
			arguments := append(c.takes(1, 2), none)
			if c.contains(dict, arguments[0]) {
				return c.item(dict, arguments[0])
			}
			return arguments[1]
		}
	case "keys", "values", "items":
		return func(c call) value {
			c.takes(0, 0)
			dict.epoch = nil // Python's views are live; this one is a copy, so the dict may no longer change
			items := dict.items
			switch name {
			case "values":
				items = dict.values
			case "items":
				items = c.pairs(dict)
			}
			return c.container(viewKind, items)
		}
	}
	return nil
}

func collectionMethod(owner value, name string) func(call) value {
	switch {
	case name == "append" && owner.kind == listKind, name == "add" && owner.kind == setKind:
		return func(c call) value {
			c.checkChange(owner)
			if name == "add" {
				c.put(owner, c.takes(1, 1)[0], none)
			} else {
				owner.items = append(owner.items, c.takes(1, 1)[0])
			}
			return none
		}
	case name == "extend" && owner.kind == listKind:
		return func(c call) value {
			c.inPlace(plus, owner, c.takes(1, 1)[0])
			return none
		}
	case name == "count" && owner.isSequence():
		return func(c call) value {
			wanted, count := c.takes(1, 1)[0], int64(0)
			for _, item := range owner.items {
				count += boolean(c.sameItem(item, wanted)).n
			}
			return integer(count)
		}
	case name == "index" && owner.isSequence():
		return func(c call) value {
			wanted := c.takes(1, 1)[0]
			place := slices.IndexFunc(owner.items, func(item value) bool { return c.sameItem(item, wanted) })
			if place < 0 {
				fail("index() does not find the value")
			}
			return integer(int64(place))
		}
	}
	return nil
}
