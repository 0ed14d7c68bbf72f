package python

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func spellResult(f *Function, err error) string {
	if err == nil {
		arguments := dcop.Range(1, len(f.Names))
		result, _, failure := f.Call(arguments)
		err = failure
		if err == nil {
			return fmt.Sprintf("%q %q %q gives %v", f.Names, f.Shape, f.Strings, result)
		}
	}
	return fmt.Sprintf("%#v", err)
}

func TestSharedSkeletonsChangeNoAnswer(t *testing.T) {
	templates := []string{
		"N * abs(A - B) + M", "M if A == B else N", "\n\nN / (A - M)", "N / (A - M)", "[N, M, 7][A] + (B in (N, M))", "{1: N, 2: M}[A]",
		"sum(A * N for A in [B, M])", "(lambda A: A + B)(N)", "max([A, M], key=lambda v: -v) + B", "math.floor(A / 2) + B", "A(B)",
		"A = A + N\nreturn A * B", "t = N\nfor i in range(A):\n  t += M\nreturn t / B", "len(f'{A:3}{N}') + B", "def A(v):\n  return v + N\nreturn A(B)",
	}
	names, numbers := []string{"x", "y", "abs", "key", "floor", "t", "unknown"}, []string{"1", "2", "0.5", "007", "99999999999999999999"}
	var shared Compiler
	for _, variables := range [][]string{{"x", "y"}, names[:len(names)-1]} {
		isVariable := func(name string) bool { return slices.Contains(variables, name) }
		var functions []*Function
		var wanted []string
		for _, template := range templates {
			for i := range len(names) * len(names) * len(numbers) {
				a, b, n := i%len(names), i/len(names)%len(names), i/len(names)/len(names)
				code := strings.NewReplacer("A", names[a], "B", names[b], "N", numbers[n], "M", numbers[(n+a)%3]).Replace(template)
				want := spellResult(new(Compiler).Compile(code, isVariable, nil))
				f, err := shared.Compile(code, isVariable, nil)
				if got := spellResult(f, err); got != want {
					t.Fatalf("%s: got %s, want %s", code, got, want)
				}
				if err == nil {
					functions, wanted = append(functions, f), append(wanted, want)
				}
			}
		}
		skeletons := map[*skeleton]bool{}
		for i, f := range functions {
			skeletons[f.skeleton] = true
			if got := spellResult(f, nil); got != wanted[i] {
				t.Fatalf("after the others ran: got %s, want %s", got, wanted[i])
			}
		}
		if len(skeletons) > len(functions)*3/4 {
			t.Errorf("%d functions have %d skeletons", len(functions), len(skeletons))
		}
	}
}
