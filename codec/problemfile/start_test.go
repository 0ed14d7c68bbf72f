package problemfile_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

const room = `objective: min
variables:
  level: {domain: [1.0, 2.0], initial_value: 2}
  fan: {domain: [on, off], initial_value: off}
  mode: {domain: ["1", 1, 🌙], initial_value: "1"}
  door: {domain: [a, b]}
external_variables: {sun: {domain: [a, b], initial_value: a}}
constraints: {c: {type: intention, function: level if fan else 0}}
`

// readStart returns what a loader makes of a text, with its warnings.
func readStart(text string, load func(problemfile.Options) (dcop.Assignment, error)) string {
	var warnings string
	start, err := load(problemfile.Options{Stdin: strings.NewReader(text), Warn: func(warning string) { warnings += " " + warning }})
	if fault, ok := errors.AsType[*problemfile.FileError](err); ok {
		return fmt.Sprint("column ", fault.Column, " of ", err)
	}
	return fmt.Sprintf("%v%s.", start, warnings)
}

func TestLoadStart(t *testing.T) {
	problem := mustLoad(t, room)
	for text, want := range map[string]string{
		"level: 2\nfan: yes\ndoor:\n":                                                                "map[fan:true level:2.0].",
		"{level: 1, door: b} # flow":                                                                 "map[door:b level:1.0].",
		"assignment:\n  door: b\nstatus: FINISHED\n":                                                 "map[door:b].",
		"{\n\t\"mode\":\"\\ud83c\\udf19\",\n\t\"fan\": null}":                                        "map[mode:🌙].",
		`{"stats": {"phases": {"a": [{}]}}, "assignment": {"fan": false}, "readings": {"sun": "b"}}`: "map[fan:false].",
		"door: a\nsun: b":  `map[door:a] stdin: "sun" is an external variable, and keeps its reading of a.`,
		"{}":               "map[] stdin: it has no value for any variable",
		"door: a\ndor: a":  `column 1 of stdin:2: the problem has no variable "dor"; did you mean "door"?`,
		"door: a\ndoor: b": `column 1 of stdin:2: variable "door" has two values`,
		"door: [a]":        `column 7 of stdin:1: the value of "door" must be one word`,
		"{\"assignment\": {\n\"mode\": \"🌙\", \"level\": 3}}": `column 23 of stdin:2: "3" is not in the domain of "level" (1.0, 2.0)`,
		`{"status": "unknown", "bound": 3}`:                   `no assignment; its status is "unknown"`,
		`{"assignment": {"door": "a"`:                         "stdin:1: invalid JSON",
		"door: a\n---\nfan: on":                               "stdin:3: a second document",
		"door = a":                                            "stdin:1: this is not a result, or a map",
	} {
		got := readStart(text, func(o problemfile.Options) (dcop.Assignment, error) { return problemfile.LoadStart("-", problem, o) })
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s; want %s", text, got, want)
		}
	}
	for text, want := range map[string]dcop.Value{`{"mode": "1"}`: dcop.Text("1"), `{"mode": 1}`: dcop.Int(1), "mode: '1'": dcop.Text("1"), "mode: 1": dcop.Int(1)} {
		if start, err := problemfile.LoadStart("-", problem, problemfile.Options{Stdin: strings.NewReader(text)}); err != nil || start["mode"] != want {
			t.Errorf("%s gives %#v, %v", text, start["mode"], err)
		}
	}
}

func TestAStartMayComposeItsAccentsInAnotherWay(t *testing.T) {
	const composed, decomposed = "gr\u00fcn", "gru\u0308n"
	for _, words := range [][2]string{{composed, decomposed}, {decomposed, composed}} {
		problem := mustLoad(t, strings.ReplaceAll("objective: min\nvariables: {W: {domain: [rot, W]}}", "W", words[0]))
		start, err := problemfile.LoadStart("-", problem, problemfile.Options{Stdin: strings.NewReader(words[1] + ": " + words[1])})
		if err != nil || start[words[0]] != dcop.Text(words[0]) {
			t.Errorf("got %+q, %v", start, err)
		}
	}
}

func partOf(t *testing.T, agent string) *dcop.Part {
	return mustLoad(t, room).Split(func(agent string) string { return agent })[agent]
}

func TestAPartTakesItsOwnValuesFromTheWholeProblemsStart(t *testing.T) {
	part := partOf(t, "level")
	for text, want := range map[string]string{
		"{level: 1, fan: on, attic: 7, status: busy}": "map[level:1.0].",
		"{fan: on}":                          "map[] stdin: it has no value for any variable",
		"{level: 1, fan: 7}":                 `"7" is not in the domain of "fan"`,
		"{status: unknown, algorithm: auto}": "the result has no assignment",
	} {
		got := readStart(text, func(o problemfile.Options) (dcop.Assignment, error) { return problemfile.LoadPartStart("-", part, o) })
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s; want %s", text, got, want)
		}
	}
}

func initialValues(problem *dcop.Problem) (text string) {
	for _, variable := range problem.Variables {
		if variable.Initial != nil {
			value, _ := variable.Initial.MarshalJSON()
			text += fmt.Sprintf("%s=%s ", variable.Name, value)
		}
	}
	return text
}

func TestInitialValuesSurviveWritingAndSplitting(t *testing.T) {
	const want = `level=2.0 fan=false mode="1" `
	problem := mustLoad(t, room)
	text, err := written(problem, problemfile.YAML)
	if got := initialValues(mustLoad(t, text)); err != nil || got != want || initialValues(problem) != want {
		t.Errorf("read %s, and after writing %s, %v", initialValues(problem), got, err)
	}

	var stored bytes.Buffer
	if err := problemfile.WritePart(&stored, partOf(t, "level")); err != nil {
		t.Fatal(err)
	}
	part, err := problemfile.LoadPart("-", problemfile.Options{Stdin: &stored})
	if err != nil || initialValues(part.Problem) != "level=2.0 " {
		t.Errorf("the part should have its own initial value alone: %+v, %v", part, err)
	}

	for _, format := range []problemfile.Format{problemfile.XCSP, problemfile.WCSP} {
		var warnings string
		err := problemfile.Write(&stored, problem, format, func(warning string) { warnings += warning })
		if err != nil || !strings.Contains(warnings, "has no initial values") {
			t.Errorf("%s: %q, %v", format, warnings, err)
		}
	}
}

func TestAnInitialValueOutsideTheDomainIsOnlyWarnedOf(t *testing.T) {
	problem, warnings, err := load(strings.Replace(room, "initial_value: 2", "initial_value: 3", 1), problemfile.Options{})
	if err != nil || problem.Variables[0].Initial != nil || !strings.Contains(warnings, `stdin:3: initial_value is ignored: "3" is not in the domain of "level"`) {
		t.Errorf("got %q, %v", warnings, err)
	}
}

func FuzzStart(f *testing.F) {
	f.Add(`{"cost": 1, "assignment": {"level": 2, "mode": "\u0031", "fan": null}, "stats": {"a": {"b": [1]}}}`)
	f.Add("fan: &a on\n<<: {door: b}\n")
	problem := mustLoad(f, room)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := problemfile.LoadStart("-", problem, problemfile.Options{Stdin: strings.NewReader(text)}); err != nil {
			wantError(t, err, "stdin")
		}
	})
}
