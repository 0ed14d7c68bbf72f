package compat

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// facts is what a version offers, each as a line of text. A later version may have more, but none less.
type facts map[string]bool

// requireKept fails for each fact that is gone. The landmarks prove that the old facts were really found.
func requireKept(t *testing.T, old, current facts, landmarks ...string) {
	t.Helper()
	for _, landmark := range landmarks {
		if !old[landmark] {
			t.Errorf("the test did not find %q in the release, only %q", landmark, slices.Sorted(maps.Keys(old)))
		}
	}
	for _, fact := range slices.Sorted(maps.Keys(old)) {
		if !current[fact] {
			t.Errorf("gone since the release: %s", fact)
		}
	}
}

// parse reads YAML, and so also JSON.
func parse(t *testing.T, text string) *yaml.Node {
	t.Helper()
	var document yaml.Node
	must(t, yaml.Unmarshal([]byte(text), &document))
	if len(document.Content) == 0 {
		t.Fatal("the document is empty")
	}
	return document.Content[0]
}

// walk visits a node and all below it, with paths like ".trees[].width".
func walk(node *yaml.Node, path string, visit func(path string, node *yaml.Node)) {
	visit(path, node)
	for i, child := range node.Content {
		switch {
		case node.Kind == yaml.SequenceNode:
			walk(child, path+"[]", visit)
		case i%2 == 1:
			walk(child, path+"."+node.Content[i-1].Value, visit)
		}
	}
}

// fieldsOf gives each field of a document with its type, as in ".stats.width: number".
func fieldsOf(t *testing.T, document string) facts {
	t.Helper()
	fields := facts{}
	walk(parse(t, document), "", func(path string, node *yaml.Node) {
		kind := strings.TrimPrefix(node.ShortTag(), "!!")
		if kind == "int" || kind == "float" {
			kind = "number"
		}
		fields[path+": "+kind] = true
	})
	return fields
}

// valuesOf gives each scalar of a document, as in ".stats.width = 3".
func valuesOf(t *testing.T, document string) facts {
	t.Helper()
	values := facts{}
	walk(parse(t, document), "", func(path string, node *yaml.Node) {
		if node.Kind == yaml.ScalarNode {
			values[path+" = "+node.Value] = true
		}
	})
	return values
}
