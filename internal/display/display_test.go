package display

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Text("café 灯\x1b[2J\n\xff\u202e"), `café 灯\x1b[2J\n\xff\u202e`},
		{Names(strings.Fields("a b c d e f g h i j")), "a, b, c, d, e, f, g, h and 2 more"},
		{Counted(1, "agent"), "1 agent"},
		{Counted(12_000, "agent"), "12,000 agents"},
		{Count(2.44e167), "2.4e167"},
		{Count(math.Inf(1)), "over 1e308"},
		{Bytes(int64(512 << 20)), "512 MiB"},
		{Bytes(1e30), "1.0e30 B"},
		{Seconds(0.9999), "1.0 s"},
		{Seconds(0.0042), "4.2 ms"},
		{Gap(dcop.Whole(200), dcop.Whole(150)), "25.0%"},
		{Gap(dcop.Whole(-150), dcop.Whole(-200)), "25.0%"},
		{Gap(dcop.Whole(0), dcop.Whole(0)), "0%"},
		{Gap(dcop.Whole(1e17+1), dcop.Whole(1e17)), "under 0.1%"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestNamesSortAsPeopleSortThem(t *testing.T) {
	want := strings.Fields("m2_p9 m2_p10 m10_p1 x x2 x2a x02 x10 y")
	got := slices.Sorted(slices.Values(want))
	if slices.SortFunc(got, CompareNames); !slices.Equal(got, want) {
		t.Error(got)
	}
}
