package pydcop

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// maxMarks bounds the tree that the YAML library builds, at about 200 bytes a node, before it starts.
	maxMarks = 12_000_000
	maxDepth = 100
	// maxExpansion bounds what aliases may add to a file, with nodeBytes for each node beside its text.
	maxExpansion = 256 << 20
	nodeBytes    = 16
)

// documents returns the top-level maps of a file, one for each "---". Expected says what the file should have been.
func documents(file *source.File, expected string) (roots []node, err error) {
	marks := strings.Count(file.Text, ": ") + strings.Count(file.Text, ":\n") + strings.Count(file.Text, "- ") + strings.Count(file.Text, "-\n")
	for _, mark := range []string{",", "[", "{", "?"} {
		marks += strings.Count(file.Text, mark)
	}
	if marks > maxMarks {
		return nil, errkind.Mark(dcop.ErrLimit, source.Errorf(file.Name, "the YAML passes the limit of %d keys and list items; use XCSP or wcsp for a problem this large", maxMarks))
	}
	decoder, sizes := yaml.NewDecoder(strings.NewReader(file.Text)), measurer{file: file, anchored: map[*yaml.Node]int{}}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxError(file, err)
		}
		if _, err := sizes.measure(&document, 0); err != nil {
			return nil, err
		}
		if root := newNode(file, document.Content[0]); root.Kind == yaml.MappingNode {
			roots = append(roots, root)
		} else if !root.isNull() {
			return nil, root.errorf("this is not %s", expected)
		}
	}
	if roots == nil {
		return nil, source.Errorf(file.Name, "the file holds nothing but comments")
	}
	return roots, nil
}

// syntaxError rewords an error of the YAML library, which has the form "yaml: line 3: cause".
func syntaxError(file *source.File, err error) error {
	cause, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	if rest, placed := strings.CutPrefix(cause, "line "); placed {
		var number string
		number, cause, _ = strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
	} else if at := unplaced(file.Text, cause); at >= 0 {
		line = file.Offset(at).Line
	}
	if err := pastedFault(file, line); err != nil {
		return err
	}
	switch {
	case strings.HasPrefix(cause, "exceeded max depth"):
		return errkind.Mark(dcop.ErrLimit, file.Line(line).Errorf("invalid YAML: it passes the limit of %d levels of nesting", maxDepth))
	case strings.HasPrefix(cause, "mapping values are not allowed"):
		cause += `; check the indentation, and put quotes around text that holds ": "`
	case strings.HasPrefix(cause, "did not find expected"):
		cause += "; check the indentation from here down, and put quotes around text that starts with a quote or a bracket"
	}
	return file.Line(line).Errorf("invalid YAML: %s", cause)
}

// pastedFault looks for the marks of pasted text around the line that the library names, which can be off by one.
func pastedFault(file *source.File, near int) error {
	line := 0
	for text := range strings.Lines(file.Text) {
		line++
		switch margin := text[:len(text)-len(strings.TrimLeft(text, " \t\u00a0"))]; {
		case line < near-1:
		case line > near+1:
			return nil
		case strings.ContainsAny(margin, "\t\u00a0"):
			return file.Line(line).Errorf("the line is indented with a tab or a no-break space; YAML needs plain spaces")
		case strings.Contains(text, ":\u00a0"):
			return file.Line(line).Errorf("a no-break space follows the colon; YAML needs a plain space")
		case strings.HasPrefix(text, "```"):
			return file.Line(line).Errorf("this is a Markdown fence, not YAML; remove the lines with ```")
		}
	}
	return nil
}

// unplaced finds the faults that the library reports with no line.
func unplaced(text, cause string) int {
	if rest, found := strings.CutPrefix(cause, "unknown anchor '"); found {
		anchor, _, _ := strings.Cut(rest, "'")
		return strings.Index(text, "*"+anchor)
	}
	if strings.HasPrefix(cause, "control characters") {
		return strings.IndexFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' || 0x7f <= r && r < 0xa0 })
	}
	return -1
}

// measurer checks nesting and alias expansion without expanding anything.
type measurer struct {
	file     *source.File
	anchored map[*yaml.Node]int
	added    int
}

func (m *measurer) measure(n *yaml.Node, depth int) (size int, err error) {
	place := m.file.Line(n.Line)
	if depth > maxDepth {
		return 0, errkind.Mark(dcop.ErrLimit, place.Errorf("the YAML passes the limit of %d levels of nesting", maxDepth))
	}
	if n.Kind == yaml.AliasNode {
		size, finished := m.anchored[n.Alias]
		if !finished {
			return 0, place.Errorf("the alias *%s stands inside what it names", n.Value)
		}
		m.added += size
		if m.added > maxExpansion {
			return 0, errkind.Mark(dcop.ErrLimit, place.Errorf("the aliases pass the limit of %d MiB when expanded", maxExpansion>>20))
		}
		return size, nil
	}
	if n.Kind == yaml.ScalarNode && n.Style == 0 {
		n.Value = strings.TrimSpace(n.Value) // YAML leaves no-break spaces on, where nobody can see them
	}
	size = nodeBytes + len(n.Value)
	for _, child := range n.Content {
		childSize, err := m.measure(child, depth+1)
		if err != nil {
			return 0, err
		}
		size += childSize
	}
	if n.Anchor != "" {
		m.anchored[n] = size
	}
	return size, nil
}
