package yamltree

import (
	"strings"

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

// Read returns the top-level maps of a file, one for each "---". Expected says what the file should have been.
func Read(file *source.File, expected string) (roots []Node, err error) {
	if len(file.Text) > maxMarks && countMarks(file.Text) > maxMarks {
		return nil, errkind.Mark(dcop.ErrLimit, source.Errorf(file.Name, "the YAML passes the limit of %d keys and list items; use XCSP or wcsp for a problem this large", maxMarks))
	}
	if root, ok := scan(file); ok {
		return []Node{root}, nil
	}
	return parse(file, expected)
}

func countMarks(text string) (marks int) {
	for _, mark := range []string{": ", ":\n", "- ", "-\n", ",", "[", "{", "?"} {
		marks += strings.Count(text, mark)
	}
	return marks
}
