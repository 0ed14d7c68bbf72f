package markdown

import (
	"os"
	"path/filepath"
	"testing"
)

func TestRewriteKeepsTheRowsThatWereNotMeasuredAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.md")
	if err := os.WriteFile(path, []byte("top\n<!-- begin t -->\nnothing yet\n<!-- end t -->\nbottom\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, rows := range [][][]string{{{"a", "1"}, {"b", ""}}, {{"c", "3"}, {"a", "4"}}} {
		table := &Table{Header: []string{"file", "time"}, Rows: rows}
		if err := Rewrite(path, "t", func(old string) string { return table.Over(old).String() }); err != nil {
			t.Fatal(err)
		}
	}
	const want = "top\n<!-- begin t -->\n| file | time |\n| --- | --- |\n| a | 4 |\n| b |  |\n| c | 3 |\n<!-- end t -->\nbottom\n"
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("got %q, %v", got, err)
	}
	if err := Rewrite(path, "other", nil); err == nil {
		t.Error("a missing section is no error")
	}
}
