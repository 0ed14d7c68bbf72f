package conventions

import (
	"go/ast"
	"go/token"
	"regexp"
	"testing"
)

// programs are the folders whose code has a command line.
var programs = []string{"cmd", "examples", "k8s", "tests"}

var flagName = regexp.MustCompile(`(^|[^-\w])--[a-z]`)

func TestTheLibraryNamesNoFlag(t *testing.T) {
	inPrograms := 0
	for _, file := range sourceFiles(t) {
		for node := range ast.Preorder(file.File) {
			text, ok := node.(*ast.BasicLit)
			switch {
			case !ok || text.Kind != token.STRING || !flagName.MatchString(text.Value):
			case within(file.path, programs...):
				inPrograms++
			default:
				t.Errorf("%s: %s names a flag; return a typed error, and add the flag in cmd/cecdpop/advice.go", file.place(text), text.Value)
			}
		}
	}
	if inPrograms == 0 {
		t.Error("not even the command's own flags were found")
	}
}
