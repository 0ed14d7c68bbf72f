package conventions

import (
	"go/ast"
	"go/token"
	"slices"
	"testing"
)

func TestAChangeOfStateHasALineOfItsOwn(t *testing.T) {
	for _, file := range sourceFiles(t) {
		for _, change := range changesInHeaders(file) {
			t.Errorf("%s: move this statement out of the header, to a line of its own", file.place(change))
		}
	}
}

func TestChangesInHeadersAreToldFromChecks(t *testing.T) {
	for statement, want := range map[string]int{
		"if b.cells += count; b.cells > most {}": 1,
		"if b.field = f(); b.field > 0 {}":       1,
		"if b.field, err = f(); err != nil {}":   1,
		"if found = true; a {}":                  1,
		"if a {} else if n++; n > 1 {}":          1,
		"if delete(m, k); a {}":                  1,
		"switch n++; {}":                         1,
		"switch n++; v.(type) {}":                1,
		"if err := f(); err != nil {}":           0,
		"if err = f(); err != nil {}":            0,
		"if conn, err = f(); err != nil {}":      0,
		"if v, ok := m[k]; ok {}":                0,
	} {
		if got := len(changesInHeaders(parse(t, "sample.go", "package p; func _() {"+statement+"}"))); got != want {
			t.Errorf("%s: found %d changes, want %d", statement, got, want)
		}
	}
}

func changesInHeaders(file sourceFile) (changes []ast.Stmt) {
	for node := range ast.Preorder(file.File) {
		var first ast.Stmt
		switch statement := node.(type) {
		case *ast.IfStmt:
			first = statement.Init
		case *ast.SwitchStmt:
			first = statement.Init
		case *ast.TypeSwitchStmt:
			first = statement.Init
		}
		if first != nil && !mayStandInHeader(first) {
			changes = append(changes, first)
		}
	}
	return changes
}

// mayStandInHeader allows a declaration, and a call whose results go to plain variables, the last of them err.
func mayStandInHeader(statement ast.Stmt) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.ASSIGN {
		return ok && assignment.Tok == token.DEFINE
	}
	var names []string
	for _, target := range assignment.Lhs {
		variable, plain := target.(*ast.Ident)
		if !plain {
			return false
		}
		names = append(names, variable.Name)
	}
	return slices.Index(names, "err") == len(names)-1
}
