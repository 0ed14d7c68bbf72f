package device

import (
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func lightSensor(domain []dcop.Value) *sensors {
	return newSensors(&dcop.Problem{Variables: []dcop.Variable{{Name: "light", Domain: domain, External: true}}}, nil)
}

// A process that is busy merges readings, and must end where one that took each of them does.
func TestMergedReadingsNearAMidpointEndWhereSingleOnesDo(t *testing.T) {
	levels := scaleOf(dcop.Range(0, 3))
	apply := func(at dcop.Value, r reading) dcop.Value {
		if r.keeps(at) {
			return at
		}
		return r.value
	}
	numbers := []float64{0, 1, 1.4, 1.45, 1.5, 1.55, 1.6, 2, 3}
	for _, start := range levels {
		for _, first := range numbers {
			for _, second := range numbers {
				a, b := levels.nearest(first), levels.nearest(second)
				if merged, single := apply(start, b.after(a)), apply(apply(start, a), b); merged != single {
					t.Errorf("from %v, %v and %v end at %v when merged, and else at %v", start, first, second, merged, single)
				}
			}
		}
	}
}

func TestReadingsAreUnderstoodAsSensorsSendThem(t *testing.T) {
	levels, switches := dcop.Range(0, 4), []dcop.Value{dcop.Bool(false), dcop.Bool(true)}
	words := dcop.Texts("calm", "Storm", "storm", "a b", "7", "on", "")
	mixed := []dcop.Value{dcop.Int(1), dcop.Text("1"), dcop.Float(1), dcop.Float(2.5), dcop.Int(1 << 53)}
	tenths, codes := []dcop.Value{dcop.Float(0.3), dcop.Float(0.1), dcop.Float(0.2)}, []dcop.Value{dcop.Int(200), dcop.Int(404), dcop.Int(500)}
	const refused = "refused"
	for _, c := range []struct {
		domain        []dcop.Value
		payload, want string
	}{
		{levels, "3", "3"},
		{levels, " 3\r\n", "3"},
		{levels, "3.0", "3"},
		{levels, `"3"`, "3"},
		{levels, `{"value": 3, "unit": "lx"}`, "3"},
		{levels, `{"battery": 1, "light": 2}`, "2"},
		{levels, `{"battery": 1}`, refused},
		{levels, `{"value": null}`, refused},
		{levels, "null", refused},
		{levels, "", refused},
		{levels, "3.4", "3"},
		{levels, "3.5", "4"},
		{levels, `{"value": "0.2"}`, "0"},
		{levels, "4.01", refused},
		{levels, "-0.01", refused},
		{levels, "Inf", refused},
		{tenths, "0.24", "0.2"},
		{tenths, "0.25", "0.3"},
		{codes, "404", "404"},
		{codes, "403", refused},
		{levels, "5", refused},
		{levels, "true", refused},
		{levels, "NaN", refused},
		{levels, "[3]", refused},
		{switches, "true", "true"},
		{switches, "ON", "true"},
		{switches, `{"value": "off"}`, "false"},
		{switches, "0", "false"},
		{switches, "2", refused},
		{words, "CALM", `"calm"`},
		{words, `"calm"`, `"calm"`},
		{words, "Storm", `"Storm"`},
		{words, "STORM", refused},
		{words, "a b", `"a b"`},
		{words, "7", `"7"`},
		{words, "On", `"on"`},
		{words, `""`, `""`},
		{mixed, "1", "1"},
		{mixed, `"1"`, `"1"`},
		{mixed, "1.0", "1.0"},
		{mixed, "2.50", "2.5"},
		{mixed, "9007199254740993", refused},
	} {
		got := refused
		if reading, err := lightSensor(c.domain).read("light", []byte(c.payload)); err == nil {
			got = toJSON(reading.value)
		}
		if got != c.want {
			t.Errorf("%q in %s is %s, want %s", c.payload, listValues(c.domain), got, c.want)
		}
	}
}
