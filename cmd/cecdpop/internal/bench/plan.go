// Package bench runs problems by algorithms by seeds, keeps each result as it comes, and sums them up in CSV and on a page.
package bench

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MaxRuns is the most runs of one plan.
const MaxRuns = 1_000_000

// Plan says what to run.
type Plan struct {
	Experiments []Experiment
	// Algorithms each are a name, and perhaps more flags of solve.
	Algorithms []string
	Seeds      int
	// Timeout and MaxMemory are the limits of each run.
	Timeout   time.Duration
	MaxMemory int64
	// Latencies, of which there is at least one, each give a simulated time. All other figures are from the run at the first.
	Latencies []time.Duration
	// SkipLost gives up a setting that an algorithm mostly fails to prove, and the later ones of its sweep.
	SkipLost bool
}

// Experiment is a file, or a generator with one flag that varies.
type Experiment struct {
	Name string
	// Axis names that flag, if there is one.
	Axis     string
	Settings []Setting
}

// Setting is one point of an experiment.
type Setting struct {
	// X is the value on the axis.
	X string
	// Gen has the arguments of gen, but for the seed. A setting without them has a File, and the Digest of its contents.
	Gen          []string
	File, Digest string
}

// Runs returns how many runs the plan has, if none is skipped. Their repeats at further latencies do not count.
func (p Plan) Runs() (runs int64) {
	for _, experiment := range p.Experiments {
		runs += int64(len(experiment.Settings)) * int64(len(p.Algorithms)) * int64(p.Seeds)
	}
	return runs
}

// Sweep reads arguments of gen in which flags may have lists, as in "random --variables 5,10 --unplanted=false,true".
// The first list is the axis, and each combination of the others is an experiment.
func Sweep(text string) ([]Experiment, error) {
	const mostSettings = 10_000
	words := strings.Fields(text)
	var lists []int
	for i, word := range words {
		if word == "--seed" || word == "--format" || strings.HasPrefix(word, "--seed=") || strings.HasPrefix(word, "--format=") {
			return nil, errors.New("the seed and the format are not for a sweep to give")
		}
		if i > 0 && strings.Contains(word, ",") {
			lists = append(lists, i)
		}
	}
	if len(words) == 0 {
		return nil, errors.New("it names no kind of problem")
	}
	if len(lists) == 0 {
		return []Experiment{{Name: strings.Join(words, " "), Settings: []Setting{{Gen: words}}}}, nil
	}
	variants := [][]string{words}
	for _, at := range lists[1:] {
		var more [][]string
		for _, variant := range variants {
			more = append(more, expand(variant, at)...)
		}
		variants = more
		if len(variants) > mostSettings {
			return nil, fmt.Errorf("it makes more than %d experiments", mostSettings)
		}
	}
	var experiments []Experiment
	for _, variant := range variants {
		experiment, err := along(variant, lists[0])
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, experiment)
	}
	return experiments, nil
}

// splitFlag returns "--flag=" and the rest, or nothing and the word.
func splitFlag(word string) (flag, value string) {
	at := strings.IndexByte(word, '=') + 1
	return word[:at], word[at:]
}

// expand returns the words once for each value of the list at some place.
func expand(words []string, at int) (variants [][]string) {
	flag, list := splitFlag(words[at])
	for value := range strings.SplitSeq(list, ",") {
		variant := slices.Clone(words)
		variant[at] = flag + value
		variants = append(variants, variant)
	}
	return variants
}

func along(words []string, at int) (Experiment, error) {
	flag, _ := splitFlag(words[at])
	named := slices.Clone(words)
	named[at] = flag + "X"
	if flag == "" {
		flag = words[at-1]
	}
	experiment := Experiment{Name: strings.Join(named, " "), Axis: strings.Trim(flag, "-=")}
	for _, variant := range expand(words, at) {
		_, x := splitFlag(variant[at])
		if x == "" || slices.ContainsFunc(experiment.Settings, func(s Setting) bool { return s.X == x }) {
			return Experiment{}, fmt.Errorf("the list %q has an empty value, or one twice", words[at])
		}
		experiment.Settings = append(experiment.Settings, Setting{X: x, Gen: variant})
	}
	return experiment, nil
}

// places returns where the settings stand on the axis: at their values if those are ascending numbers, and else evenly.
func (e Experiment) places() []float64 {
	values, even := make([]float64, len(e.Settings)), make([]float64, len(e.Settings))
	numbers := true
	for i, setting := range e.Settings {
		value, err := strconv.ParseFloat(setting.X, 64)
		values[i], even[i] = value, float64(i)
		numbers = numbers && err == nil && !math.IsInf(value, 0) && (i == 0 || value > values[i-1])
	}
	if numbers {
		return values
	}
	return even
}
