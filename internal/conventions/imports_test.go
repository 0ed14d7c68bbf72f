package conventions

import (
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/cecdpop/cecdpop/"

// layers lists the folders from the top down, as docs/architecture.md draws them. A package belongs to the longest
// folder that holds it. It may import its own folder and lower layers, but no other folder of its layer.
var layers = [][]string{
	{"cmd", "examples", "k8s", "tests", "internal/conventions"},
	{"agentd"},
	{"agentd/internal/local", "agentd/internal/fleet"},
	{"agentd/internal/device"},
	{"agentd/internal/solve"},
	{"agentd/internal/host"},
	{"agentd/internal/node", "bus"},
	{"agentd/internal/phase"},
	{"agentd/internal/strategy", "agentd/internal/factor"},
	{"agentd/internal/model"},
	{"agentd/internal/table", "agentd/internal/relation"},
	{"agentd/internal/memory", "codec", "internal/display"},
	{"internal/hugecost"},
	{"dcop"},
	{"internal"},
}

// layerOf returns no folder for a package that is in none. A new package below agentd must be given a place.
func layerOf(pkg string) (folder string, depth int) {
	for i, folders := range layers {
		for _, candidate := range folders {
			if within(pkg, candidate) && len(candidate) > len(folder) && (candidate != "agentd" || pkg == candidate) {
				folder, depth = candidate, i
			}
		}
	}
	return folder, depth
}

func mayImport(importer, imported string) bool {
	from, fromDepth := layerOf(importer)
	to, toDepth := layerOf(imported)
	if from == "bus" { // it knows nothing of problems
		return to == from || to == "internal"
	}
	return from != "" && to != "" && (from == to || toDepth > fromDepth)
}

func TestImportsPointOneWay(t *testing.T) {
	for _, file := range sourceFiles(t) {
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if ours && !mayImport(path.Dir(file.path), imported) {
				t.Errorf("%s: %s is not in a lower layer; see the layers in this test", file.place(spec), imported)
			}
		}
	}
}

func TestImportsThatClimbAreToldFromThoseThatDescend(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"cmd/cecdpop", "agentd"}:                                   true,
		{"agentd/internal/phase/bucket", "agentd/internal/phase"}:   true,
		{"agentd/internal/phase/bucket", "agentd/internal/node"}:    false,
		{"agentd/internal/fleet/worker", "agentd"}:                  false,
		{"agentd/internal/node", "bus"}:                             false,
		{"bus", "dcop"}:                                             false,
		{"agentd/internal/unlisted", "agentd/internal/phase/elect"}: false,
	} {
		if mayImport(pair[0], pair[1]) != want {
			t.Errorf("%s importing %s: want %v", pair[0], pair[1], want)
		}
	}
}

// The tests run nodes under any order of delivery, which holds only while nothing but messages reaches them.
func TestNodesHaveNoClockAndNoNetwork(t *testing.T) {
	for _, file := range sourceFiles(t) {
		if !within(file.path, "agentd/internal/node", "agentd/internal/phase", "agentd/internal/strategy") {
			continue
		}
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if slices.Contains([]string{"time", "os", "net"}, imported) || within(imported, "github.com/nats-io") {
				t.Errorf("%s: a node cannot use %s", file.place(spec), imported)
			}
		}
	}
}
