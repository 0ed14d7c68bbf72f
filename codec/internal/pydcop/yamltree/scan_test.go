package yamltree

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

var documents = flag.Int("documents", 3000, "how many random documents to compare")

// describe spells out all that a reader can learn of a tree, one line for each record.
func describe(t *tree) (lines []string) {
	for i := range t.count {
		n, tag := t.node(i), Other
		for _, candidate := range tags {
			if n.Is(candidate) {
				tag = candidate
			}
		}
		lines = append(lines, fmt.Sprintf("%d:%d record %d kind %d style %d tag %d anchored %t children %d next %d %q",
			n.Place().Line, n.Place().Column, n.index, n.Kind, n.Style, tag, n.Anchored, n.Len(), t.after(i), n.Value))
	}
	return lines
}

// compare fails unless the scanner declines a text or gives the library's tree.
func compare(t *testing.T, text string) (scanned bool) {
	t.Helper()
	file := &source.File{Name: "file", Text: text}
	root, scanned := scan(file)
	if !scanned {
		return false
	}
	roots, err := parse(file, "a map")
	if err != nil || len(roots) != 1 {
		t.Fatalf("%.2000q was scanned, but the library gives %d maps and %v", text, len(roots), err)
	}
	got, want := append(describe(root.tree), "the end"), append(describe(roots[0].tree), "the end")
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("%.2000q:\n    scanner: %s\n    library: %s", text, got[i], want[i])
		}
	}
	return true
}

// usual has the forms that must be read quickly.
var usual = []string{
	"a: 1", "---\na: b\n", "# top\n\n--- # start\n  a: b # note\n  # more\n  c:\n",
	"a:\n- 1\n- -2\n-\n- - x\n  - y\n- k: v\n  l:\n  - m\nb: {}\n",
	"values:\n  0.0: R R | G G |\n    B B\n\n    R G\n  .inf: a#b c:d\n  -.inf: x\n",
	"a: {b: [1 .. 3, 'x y', \"z\",], c: {d: e}}\n", "a: {0: a b |\n    c d, 1: [x, # note\n y\n]}\n",
	"{\"a\":[1,2,{\"b\":null}],\n\"c\" : true}",
	"a: 'it''s\n\n  two  \n  lines'\n'b c' : \"\\x41\\u00e9\\U0001F600\\n\\\n  \\ \\\"\"\n",
	"f: |\n  if x:\n    return 1 # one\n\n  return 2\n\n# note\ng: >-\n  a\n  b\n\n  c\n   d\n  e\nh: |\n x",
	"a: &t1\n  0: x\nb: *t1\nc: &id001\n- 1\nd: [*id001, &e f, *e]\ng:\n  <<: *t1\n",
	"é: {ü: [ñ, 灯], 😀: ~}\nn: [null, Null, NULL, nUll, '', '<<', .nan, 1e3, 0x1f, 2001-01-01]\n",
}

// unusual has forms that are left to the library, because they are rare or wrong.
var unusual = []string{
	"", "# nothing", "word", "- a", "a: b\n---\nc: d", "a: b\n...\n", "%YAML 1.1\n---\na: b", "a:\tb", "a: !!str 1", "? a\n: b", "[a]: b",
	"a: b: c", "a: b\n c: d", "a:\n  b: c\n d: e", "a: - b", "a: 'b", "a: 'b' c", "a: [b", "a: [b: c]", "a: {b}", "a: [b,,c]", "a: [b?]",
	"a: *b", "a: &b [*b]", "a: &b 1\nc: &d *b", "&a b: c", "a: \"\\q\"", "a: \"\\ud83d\"", "a: |+\n b\n", "a: |2\n   b", "a: 'b\n--- c'",
	"a: b\u00a0", "a: b\u2028c", "a: \x7f", "a: \xff", "'a\n b': c", "a: 'b'#c", strings.Repeat("k", 1100) + ": v",
}

func TestUsualFormsAreScannedAndOthersDeclined(t *testing.T) {
	for _, text := range usual {
		if !compare(t, text) {
			t.Errorf("%q was declined", text)
		}
	}
	for _, text := range unusual {
		if compare(t, text) {
			t.Errorf("%q was scanned", text)
		}
	}
}

func TestLimitsHoldOnBothPaths(t *testing.T) {
	nested := func(levels int) string {
		return "a: " + strings.Repeat("[", levels-2) + "x" + strings.Repeat("]", levels-2)
	}
	aliases := func(count int) string {
		return "a: &a " + strings.Repeat("x", 1<<20-nodeBytes) + "\nb: [" + strings.Repeat("*a,", count) + "]"
	}
	for _, first := range []string{"", "tagged: !!str x\n"} {
		for text, passes := range map[string]bool{nested(100): false, nested(101): true, aliases(256): false, aliases(257): true} {
			_, err := Read(&source.File{Text: first + text}, "a map")
			if errors.Is(err, dcop.ErrLimit) != passes || err != nil && !passes {
				t.Errorf("%.30q of %d bytes: %v", first+text, len(text), err)
			}
		}
	}
}

func TestFilesAreScannedAsTheLibraryReadsThem(t *testing.T) {
	const checkout = "../../../.."
	for name, folder := range map[string]string{"checkout": checkout, "collection": cmp.Or(os.Getenv("CECDPOP_SHARED"), checkout+"/../shared")} {
		t.Run(name, func(t *testing.T) {
			if _, err := os.Stat(folder); err != nil {
				t.Skip("there is no collection of problem files; set CECDPOP_SHARED")
			}
			scanned := 0
			err := filepath.WalkDir(folder+"/", func(path string, entry fs.DirEntry, err error) error {
				if err != nil || entry.IsDir() || !strings.Contains(entry.Name(), ".yaml") && !strings.Contains(entry.Name(), ".yml") {
					return err
				}
				if file, err := source.Open(path, nil); err == nil && compare(t, file.Text) {
					scanned++
				} else {
					t.Log("declined", path)
				}
				return nil
			})
			if t.Log("scanned", scanned); err != nil || scanned == 0 {
				t.Errorf("%d files were scanned: %v", scanned, err)
			}
		})
	}
}

func TestRandomDocumentsAreScannedAsTheLibraryReadsThem(t *testing.T) {
	whole, damaged := 0, 0
	for seed := range *documents {
		w := writer{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}
		text := w.blockMap(w.IntN(2), 3)
		if compare(t, text) {
			whole++
		}
		for range 5 {
			at := w.IntN(len(text) + 1)
			text = text[:at] + w.pick(scraps...) + text[min(at+w.IntN(3), len(text)):]
			if compare(t, text) {
				damaged++
			}
		}
	}
	if t.Logf("scanned %d whole and %d damaged documents", whole, damaged); min(whole, damaged) < *documents/3 {
		t.Error("too few were scanned for the comparison to mean much")
	}
}

func FuzzScan(f *testing.F) {
	for _, text := range append(usual, unusual...) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) { compare(t, text) })
}
