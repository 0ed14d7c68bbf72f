package conventions

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// sourceFile is a Go file that is not a test. Its path starts at the module's root.
type sourceFile struct {
	*ast.File
	path      string
	positions *token.FileSet
}

func parse(t *testing.T, path, text string) sourceFile {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, text, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	return sourceFile{file, path, positions}
}

func (f sourceFile) place(node ast.Node) token.Position { return f.positions.Position(node.Pos()) }

// within reports whether a path is one of some folders, or lies below one.
func within(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
}

func sourceFiles(t *testing.T) (files []sourceFile) {
	t.Helper()
	root := os.DirFS("../..")
	err := fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != "." && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "testdata" || entry.Name() == "vendor"):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, path)
		if err == nil {
			files = append(files, parse(t, path, string(text)))
		}
		return err
	})
	if err != nil || !slices.ContainsFunc(files, func(f sourceFile) bool { return within(f.path, "agentd") }) {
		t.Fatalf("the module's source was not found: %v", err)
	}
	return files
}
