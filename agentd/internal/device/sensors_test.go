package device

import (
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func TestReadingsAreUnderstoodAsSensorsSendThem(t *testing.T) {
	levels, switches := dcop.Range(0, 4), []dcop.Value{dcop.Bool(false), dcop.Bool(true)}
	words := dcop.Texts("calm", "Storm", "storm", "a b", "7", "on", "")
	mixed := []dcop.Value{dcop.Int(1), dcop.Text("1"), dcop.Float(1), dcop.Float(2.5), dcop.Int(1 << 53)}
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
		{levels, "3.5", refused},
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
		if value, found := parseReading("light", []byte(c.payload), c.domain); found {
			got = toJSON(value)
		}
		if got != c.want {
			t.Errorf("%q in %s is %s, want %s", c.payload, listValues(c.domain), got, c.want)
		}
	}
}
