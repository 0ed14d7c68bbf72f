package main

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

func TestHeadlineAndProgressShowTheGap(t *testing.T) {
	cost, bound := new(dcop.Whole(90)), new(dcop.Whole(100))
	for _, c := range [][2]string{
		{headline(&agentd.Result{Status: agentd.Optimal, Objective: dcop.Maximize, Cost: cost, Bound: cost}), "optimal: utility 90"},
		{headline(&agentd.Result{Status: agentd.Feasible, Cost: bound, Bound: cost, Reason: "late"}), "feasible: cost 100, bound 90, gap 10.0% (late)"},
		{headline(&agentd.Result{Status: agentd.Unknown, Bound: bound, Reason: "late"}), "unknown: bound 100 (late)"},
		{describeProgress(agentd.Progress{Phase: "util"}, time.Second), "1.0 s  util"},
		{describeProgress(agentd.Progress{Phase: "search", Cost: cost, Bound: bound}, time.Second), "1.0 s  search  best 90  bound 100  gap 10.0%"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestOnlyATerminalGetsAShortenedAssignment(t *testing.T) {
	values := dcop.Assignment{}
	for i := range 1000 {
		values[fmt.Sprint("x", i)] = dcop.Int(int64(i))
	}
	var short, whole bytes.Buffer
	new(listing).describe(&short, values, true)
	new(listing).describe(&whole, values, false)
	if !strings.Contains(short.String(), "x19 = 19\n  and 980 more") || !strings.HasSuffix(whole.String(), "x999 = 999\n") {
		t.Errorf("%s\n%s", &short, &whole)
	}
}

func TestAPrinterThatRemembersWritesWhatANewOneWould(t *testing.T) {
	var asJSON, asText printer
	for _, values := range []dcop.Assignment{
		{"b": dcop.Int(1), `a"<é`: dcop.Text("<x>\n")}, {"b": dcop.Float(1), `a"<é`: dcop.Text("<x>\n")}, nil, {},
		{"b": dcop.Bool(true), "longer": dcop.Int(0)}, {"b": dcop.Bool(true), "c": dcop.Int(0)},
	} {
		result := &agentd.Result{Status: agentd.Optimal, Assignment: values, Readings: values, Reason: `,"assignment":{}`}
		var got, want bytes.Buffer
		err := errors.Join(asJSON.print(&got, result, true), asText.print(&got, result, false), printJSON(&want, result), printResult(&want, result, false))
		if err != nil || got.String() != want.String() {
			t.Errorf("got\n%swant\n%s%v", &got, &want, err)
		}
	}
}

func TestTheTrendSpansTheWholeRun(t *testing.T) {
	for samples, want := range map[int]string{1: "", 2: "█▁", 8: "█▇▆▅▄▃▂▁", 1025: "██▇▇▆▆▅▅▅▄▄▃▃▂▂▁"} {
		var falling trend
		for left := samples - 1; left >= 0; left-- {
			falling.add(float64(left))
		}
		if got := falling.String(); got != want {
			t.Errorf("%d samples: got %s, want %s", samples, got, want)
		}
	}
}

func TestTheProgressLineNamesAPhaseThatLasts(t *testing.T) {
	for phases, want := range map[string]string{"tree util": "util", "util search value": "search", "order result shift tree search": "improve"} {
		var line progressLine
		for phase := range strings.FieldsSeq(phases) {
			line.update(agentd.Progress{Phase: phase})
		}
		if line.latest.Phase != want {
			t.Errorf("after %s: got %s, want %s", phases, line.latest.Phase, want)
		}
	}
}

func TestAnAnswerBeforeAnyTreeHasNoWidth(t *testing.T) {
	for want, stats := range map[string]agentd.Stats{"9 agents, 0 messages": {Agents: 9}, "9 agents, width 3, 0 messages": {Agents: 9, Width: 3, Height: 4}} {
		var text strings.Builder
		if err := printResult(&text, &agentd.Result{Status: agentd.Feasible, Stats: stats}, false); err != nil || !strings.Contains(text.String(), want) {
			t.Errorf("want %q, got %s%v", want, &text, err)
		}
	}
}
