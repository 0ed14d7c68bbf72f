package bridgefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func parse(text string) (*Mapping, error) { return Load("-", Options{Stdin: strings.NewReader(text)}) }

// sample is the file that version 1 was released with.
func sample(t testing.TB) *Mapping {
	t.Helper()
	mapping, err := Load("testdata/version1.yaml", Options{})
	if err != nil {
		t.Fatal(err)
	}
	return mapping
}

func (m *Mapping) variable(name string) *Variable {
	return m.Variables[slices.IndexFunc(m.Variables, func(v *Variable) bool { return v.Name == name })]
}

func TestMessagesOfDevicesBecomeReadings(t *testing.T) {
	sensors := map[string]*Sensor{}
	for _, sensor := range sample(t).Sensors {
		sensors[sensor.Name] = sensor
	}
	if got := sensors["away"].Topic + " " + sensors["room"].Topic; got != "homeassistant/input_boolean/away/state zigbee2mqtt/Küche Fenster" {
		t.Errorf("the topics are %s", got)
	}
	const zigbee = `{"battery":97,"contact":false,"temperature":21.4,"update":{"state":"idle"}}`
	for _, c := range []struct {
		sensor, payload, want string
		kind                  error
	}{
		{"room", zigbee, "21.4", nil},
		{"window", zigbee, `"open"`, nil},
		{"window", `{"contact": "TRUE"}`, `"shut"`, nil},
		{"window", `{"contact": "ajar"}`, `"ajar"`, nil},
		{"headroom", `{"ENERGY":{"Power":[10,3600,0]}}`, "7.4", nil},
		{"headroom", `{"ENERGY":{"Power":[10,"11000"]}}`, "0", nil},
		{"dust", `{"SDS0X1":{"PM2.5":7}}`, "7", nil},
		{"away", "on\n", `"on"`, nil},
		{"away", `"off"`, `"off"`, nil},
		{"away", "1E2", "1e2", nil},
		{"away", `say "hi"`, `"say \"hi\""`, nil},
		{"away", "", "empty", ErrNoReading},
		{"room", "", `no field "temperature"`, ErrNoReading},
		{"room", `{"temperature": null}`, "empty", ErrNoReading},
		{"room", `{"Temperature": 3, "battery": 1}`, "there are Temperature, battery", ErrNoReading},
		{"headroom", `{"ENERGY":{"Power":[10]}}`, `no field "ENERGY.Power.1"`, ErrNoReading},
		{"room", "offline", "not JSON", ErrUntranslatable},
		{"room", `{"temperature": {"value": 3}}`, "not one value", ErrUntranslatable},
		{"away", zigbee, "there are battery, contact", ErrUntranslatable},
		{"headroom", `{"ENERGY":{"Power":[1,"unavailable"]}}`, "not a number", ErrUntranslatable},
		{"headroom", `{"ENERGY":{"Power":[1,1e999]}}`, "not a number", ErrUntranslatable},
		{"away", strings.Repeat("1", MaxPayload+1), "longer than", ErrUntranslatable},
	} {
		got, err := sensors[c.sensor].Reading([]byte(c.payload))
		if !errors.Is(err, c.kind) || err == nil && string(got) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s of %.80s is %s (%v), want %s", c.sensor, c.payload, got, err, c.want)
		}
	}
}

func TestValuesBecomeMessagesOfDevices(t *testing.T) {
	const refused = "refused"
	mapping := sample(t)
	for _, c := range []struct {
		variable string
		value    dcop.Value
		want     string
	}{
		{"lamp", dcop.Int(2), `zigbee2mqtt/lamp/set {"brightness": 254, "transition": 2} 1 false`},
		{"porch", dcop.Float(1), `zigbee2mqtt/porch/set {"brightness": 127, "transition": 2} 0 false`},
		{"lamp", dcop.Int(0), `zigbee2mqtt/lamp/set {"brightness": 0, "transition": 2} 1 false`},
		{"plug", dcop.Bool(true), `zigbee2mqtt/plug/set {"state": "ON"} 1 false`},
		{"pump", dcop.Bool(false), "cmnd/pump/POWER OFF 2 true"},
		{"fan", dcop.Float(1e21), "cmnd/fan/Backlog Power ON; FanSpeed 1000000000000000000000 1 false"},
		{"fan", dcop.Text("1; Reset 1"), refused},
		{"scene", dcop.Text("Frühstück"), "home/scene/Frühstück  1 false"},
		{"scene", dcop.Text("a/b"), refused},
		{"scene", dcop.Text("#"), refused},
		{"scene", dcop.Text(""), refused},
		{"scene", dcop.Text(strings.Repeat("a", MaxTopic)), refused},
		{"sign", dcop.Text("7"), `home/sign {"text": "sign says \"7\"", "raw": "7"} 1 false`},
		{"mode", dcop.Text("{{name}} & eco"), "home/mode/set {{name}} & eco 1 false"},
	} {
		variable := mapping.variable(c.variable)
		topic, payload, err := variable.Message(c.value)
		got := fmt.Sprintf("%s %s %d %t", topic, payload, variable.QoS, variable.Retain)
		if errors.Is(err, ErrUntranslatable) {
			got = refused
		}
		if got != c.want {
			t.Errorf("%s at %.40q sends %.200s (%v), want %s", c.variable, c.value, got, err, c.want)
		}
	}
	if mapping.StatusTopic != "home/cecdpop/status" {
		t.Errorf("the status goes to %q", mapping.StatusTopic)
	}
}

func FuzzAValueStaysDataInJSON(f *testing.F) {
	for _, seed := range []string{`", "state": "ON`, `\`, "{{value}}", "a\nb\x00", `"}`, "</script>", "true"} {
		f.Add(seed)
	}
	sign := sample(f).variable("sign")
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "?")
		_, payload, err := sign.Message(dcop.Text(text))
		var got map[string]string
		if err := errors.Join(err, json.Unmarshal(payload, &got)); err != nil || len(got) != 2 || got["raw"] != text || got["text"] != `sign says "`+text+`"` {
			t.Errorf("%q gives %s (%v)", text, payload, err)
		}
	})
}

func TestAWrongMappingNamesItsLineAndCause(t *testing.T) {
	const sensor, variable = "sensors:\n  a:\n    topic: t\n    ", "variables:\n  a:\n    topic: t\n    "
	for text, want := range map[string]string{
		"# nothing":                                             ": the file holds nothing",
		"- a":                                                   ":1: this is not a mapping",
		"sensors:\n":                                            ":1: the mapping has no sensor",
		"later: 1\nbridge_version: 2":                           `:2: bridge_version is "2", and this cecdpop reads only 1`,
		"sensor: {a: t}":                                        `:1: the mapping has the unknown key "sensor"; did you mean "sensors"?`,
		"sensors: {a: t}\n---\nsensors: {b: u}":                 ":3: a mapping of sensors and variables is one YAML document",
		"sensors: [a, b]":                                       ":1: sensors must be a map",
		"sensors:\n  a: t\n  a: u":                              `:3: sensors has the key "a" twice; the other is in line 2`,
		"sensors:\n\ta: t":                                      ":2: the line is indented with a tab",
		"sensors:\n  a:":                                        `:2: the topic of sensor "a" is empty`,
		"sensors:\n  a: {field: f}":                             `:2: the topic of sensor "a" is missing`,
		"sensors:\n  a: z/+/state":                              `:2: the topic of sensor "a" has the wildcard`,
		"sensors:\n  a: 't '":                                   "ends with a space",
		"sensors:\n  a: \"t\\nu\"":                              "has a line break",
		"sensors:\n  a: $share/g/t":                             "shared subscription",
		"sensors:\n  a: z/{{value}}":                            "only a variable has",
		"sensors:\n  a/b: z/{{name}}":                           `cannot take the name "a/b"`,
		sensor + "feild: f":                                     `:4: sensor "a" has the unknown key "feild"; did you mean "field"?`,
		sensor + "payload: p":                                   "its keys are topic, field, values, scale, offset",
		sensor + "Topic: u":                                     `:4: sensor "a" has the key "topic" twice`,
		sensor + "field: a..b":                                  `:4: the field of sensor "a" must be keys with dots`,
		sensor + "field: Power[0]":                              "as in ENERGY.Power.0",
		sensor + "field: {a: b}":                                ":4: a key in the field",
		sensor + "scale: 0,001":                                 `:4: the scale of sensor "a" is "0,001", and not a number`,
		sensor + "scale: 0":                                     "is 0",
		sensor + "values: [a]":                                  ":4: the values of sensor \"a\" must be a map",
		sensor + "values: {a: }":                                `:4: the word for "a" in the values of sensor "a" is empty`,
		variable + "payload: {{value}}":                         "put quotes around",
		variable + "payload: '{value}'":                         `:4: the payload of variable "a" starts as JSON but is none`,
		variable + "payload: $value":                            ":4: the payload of variable \"a\" has no {{value}}",
		variable + "payload: '{{value | int}}'":                 `has "{{value | int}}"; only {{value}} and {{name}}`,
		variable + `payload: '{"a": {{value}}'`:                 "starts as JSON but is none",
		variable + `payload: '["\{{value}}"]'`:                  "starts as JSON but is none",
		variable + `payload: '[1{{value}}]'`:                    "starts as JSON but is none",
		variable + "qos: 3":                                     `:4: the qos of variable "a" is "3"; choose from 0, 1, 2`,
		variable + "retain: maybe":                              "choose from false, true",
		"variables:\n  a: $SYS/x":                               "is the broker's own",
		"variables:\n  a: {topic: 't/{{value}}', retain: true}": "topic of each value",
		"variables:\n  a: {topic: 't/{{value}}', values: {1: '#'}}":                  `:2: with "#", the topic of variable "a" has the wildcard`,
		"variables:\n  a: &a {topic: t, retain: true}\n  b: *a":                      `:3: variables "a" and "b" are retained on one topic`,
		"sensors: {s: t}\nvariables: {a: t}":                                         `:2: variable "a" has the topic of sensor "s"`,
		"sensors: {s: t}\nstatus: t":                                                 ":2: the topic of the status is also a sensor's",
		"variables: {a: t}\nstatus: t":                                               `:1: variable "a" has the topic of the status`,
		"sensors:\n  a: " + strings.Repeat("t", MaxTopic+1):                          "limit of 65,535 bytes",
		variable + "payload: '{{value}}" + strings.Repeat(" ", MaxPayload) + "rest'": "passes the limit",
	} {
		if _, err := parse(text); !errors.Is(err, ErrInvalidMapping) || !strings.HasPrefix(err.Error(), "standard input") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100q: got %.300v, want %s", text, err, want)
		}
	}
}

func TestAMappingIsHeldAgainstItsProblem(t *testing.T) {
	problem := &dcop.Problem{Variables: []dcop.Variable{
		{Name: "wind", Domain: dcop.Texts("calm", "storm"), External: true}, {Name: "room", Domain: dcop.Range(15, 25), External: true},
		{Name: "blind", Domain: dcop.Texts("open", "half shut")}, {Name: "pump", Domain: []dcop.Value{dcop.Bool(false), dcop.Bool(true)}},
	}}
	for text, want := range map[string]string{
		"sensors: {wind: {topic: t, values: {1: Storm}}, room: {topic: t, values: {cold: 15.5}}}": "",
		"variables: {blind: {topic: 't/{{value}}', values: {half shut: half}}}":                   "",
		"variables: {pump: {topic: t, values: {True: ON}}}":                                       "",
		"sensors: {wnid: t}":                                `:1: the problem has nothing named "wnid"; did you mean "wind"?`,
		"sensors: {blind: t}":                               "belongs under variables",
		"variables: {wind: t}":                              "belongs under sensors",
		"sensors: {wind: {topic: t, values: {storm: 1}}}":   `"1" is not in the domain of "wind"`,
		"variables: {pump: {topic: t, values: {ON: true}}}": `"ON" is not in the domain of "pump"`,
		"variables: {blind: 't/{{value}}'}":                 `"half shut" may not stand in a topic`,
	} {
		mapping, err := parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if err := mapping.Check(problem); (want == "") != (err == nil) || err != nil && (!errors.Is(err, ErrInvalidMapping) || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestTheManualsMappingIsValid(t *testing.T) {
	page, err := os.ReadFile("../../docs/bridge.md")
	if err != nil {
		t.Fatal(err)
	}
	_, text, _ := strings.Cut(string(page), "```yaml")
	text, _, _ = strings.Cut(text, "```")
	if mapping, err := parse(text); err != nil || len(mapping.Sensors) != 4 || len(mapping.Variables) != 3 {
		t.Error(mapping, err)
	}
}
