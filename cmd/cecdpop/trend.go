package main

import "slices"

const trendColumns = 16

var trendBars = []rune("▁▂▃▄▅▆▇█")

// trend draws how a number that is sampled at even intervals has changed, in a few columns however long that lasts.
type trend struct {
	kept    []float64 // every 2^halved-th sample
	halved  int
	samples int
	latest  float64
}

func (t *trend) add(sample float64) {
	if t.samples%(1<<t.halved) == 0 {
		t.kept = append(t.kept, sample)
	}
	t.samples, t.latest = t.samples+1, sample
	if len(t.kept) > 2*trendColumns {
		for i := 0; 2*i < len(t.kept); i++ {
			t.kept[i] = t.kept[2*i]
		}
		t.kept, t.halved = t.kept[:trendColumns+1], t.halved+1
	}
}

// String has a bar for each column, from nothing up to the highest sample. The last is the latest sample.
func (t *trend) String() string {
	columns := min(len(t.kept), trendColumns)
	if columns < 2 {
		return ""
	}
	shown := make([]float64, columns)
	for i := range shown {
		shown[i] = t.kept[i*(len(t.kept)-1)/(columns-1)]
	}
	shown[columns-1] = t.latest
	bars, highest := make([]rune, columns), slices.Max(shown)
	for i, sample := range shown {
		bars[i] = trendBars[0]
		if sample > 0 {
			bars[i] = trendBars[int(sample/highest*float64(len(trendBars)-1)+0.5)]
		}
	}
	return string(bars)
}
