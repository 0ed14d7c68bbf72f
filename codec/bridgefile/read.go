package bridgefile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const versionKey = "bridge_version"

func read(file *source.File) (*Mapping, error) {
	root, err := pydcop.ReadTree(file, "a mapping of sensors and variables")
	if err != nil {
		return nil, err
	}
	if err := checkVersion(root); err != nil {
		return nil, err
	}
	top := readKeys(root, root.Place(), "the mapping", versionKey, "sensors", "variables", "status")
	if top.err != nil {
		return nil, top.err
	}
	var m Mapping
	m.Sensors, err = readEntries(top.values["sensors"], "sensors", readSensor)
	if err != nil {
		return nil, err
	}
	m.Variables, err = readEntries(top.values["variables"], "variables", readVariable)
	if err != nil {
		return nil, err
	}
	if len(m.Sensors)+len(m.Variables) == 0 {
		return nil, root.Place().Errorf("the mapping has no sensor and no variable")
	}
	if status := top.values["status"]; !status.Missing() {
		entry := readEntry(pydcop.Branch{Place: status.Place(), Value: status}, "the status", "topic")
		m.StatusTopic = entry.fixedTopic("status")
		if entry.err == nil && slices.ContainsFunc(m.Sensors, func(s *Sensor) bool { return s.Topic == m.StatusTopic }) {
			entry.fail("topic", "is also a sensor's")
		}
		if entry.err != nil {
			return nil, entry.err
		}
	}
	if err := m.checkSharedTopics(); err != nil {
		return nil, err
	}
	return &m, nil
}

// checkVersion comes before all else, since a later version may have other keys.
func checkVersion(root pydcop.Tree) error {
	branches, err := root.Branches("the mapping")
	for _, branch := range branches {
		if strings.EqualFold(branch.Key, versionKey) {
			text, err := branch.Value.Text(versionKey)
			if number, _ := finiteNumber(text); err == nil && number != Version {
				err = branch.Place.Errorf("%s is %.20q, and this cecdpop reads only %d; a later one needs a later cecdpop", versionKey, text, Version)
			}
			return err
		}
	}
	return err
}

func readEntries[T any](tree pydcop.Tree, what string, read func(pydcop.Branch) (T, error)) (all []T, err error) {
	branches, err := tree.Branches(what)
	if err != nil {
		return nil, err
	}
	if len(branches) > MaxEntries {
		return nil, errkind.Mark(dcop.ErrLimit, branches[MaxEntries].Place.Errorf("the %s pass the limit of %d", what, MaxEntries))
	}
	for _, branch := range branches {
		one, err := read(branch)
		if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, nil
}

func readSensor(branch pydcop.Branch) (*Sensor, error) {
	e := readEntry(branch, fmt.Sprintf("sensor %.60q", branch.Key), "topic", "field", "values", "scale", "offset")
	s := &Sensor{
		Name: branch.Key, Topic: e.fixedTopic(branch.Key), place: branch.Place,
		field: e.path("field"), values: e.dictionary("values"), scale: e.number("scale", 1), offset: e.number("offset", 0),
	}
	if s.scale == 0 {
		e.fail("scale", "is 0, which would make all readings the same")
	}
	return s, e.err
}

func readVariable(branch pydcop.Branch) (*Variable, error) {
	e := readEntry(branch, fmt.Sprintf("variable %.60q", branch.Key), "topic", "payload", "values", "qos", "retain")
	v := &Variable{
		Name: branch.Key, place: branch.Place, values: e.dictionary("values"),
		topic: e.template("topic", "", branch.Key, parseTopic), payload: e.template("payload", valueMark, branch.Key, parsePayload),
		QoS: byte(e.choice("qos", 1, "0", "1", "2")), Retain: e.choice("retain", 0, "false", "true") == 1,
	}
	if fault := topicFault(v.topic.fill(word{text: "0"}), true); fault != "" {
		e.fail("topic", "%s", fault)
	}
	if v.topic.isFixed() && v.payload.isFixed() {
		e.fail("payload", "has no %s, so all values would send the same", valueMark)
	}
	if v.Retain && !v.topic.isFixed() {
		e.fail("retain", "would keep a message on the topic of each value, and not only on the last one's")
	}
	for _, t := range v.values {
		if fault := topicFault(v.topic.fill(t.to), true); fault != "" && e.err == nil {
			e.err = t.place.Errorf("with %.60q, the topic of %s %s", t.to.text, e.what, fault)
		}
	}
	return v, e.err
}

func (m *Mapping) checkSharedTopics() error {
	heard, retained := map[string]*Sensor{}, map[string]*Variable{}
	for _, sensor := range m.Sensors {
		heard[sensor.Topic] = sensor
	}
	for _, variable := range m.Variables {
		topic := variable.topic.String()
		if sensor := heard[topic]; sensor != nil {
			return variable.place.Errorf("variable %q has the topic of sensor %q, so its values would come back as readings; a device takes commands on another, such as %.80q",
				variable.Name, sensor.Name, topic+"/set")
		}
		if topic == m.StatusTopic {
			return variable.place.Errorf("variable %q has the topic of the status", variable.Name)
		}
		if other := retained[topic]; other != nil && variable.Retain {
			return variable.place.Errorf("variables %q and %q are retained on one topic, which keeps only one message", other.Name, variable.Name)
		}
		if variable.Retain {
			retained[topic] = variable
		}
	}
	return nil
}

// entry is a map with known keys. Its methods return a default after an error, and err keeps the first.
type entry struct {
	what   string
	place  source.Place
	values map[string]pydcop.Tree
	err    error
}

// readEntry takes a bare text for the topic.
func readEntry(branch pydcop.Branch, what string, keys ...string) *entry {
	if branch.Value.IsScalar() {
		return &entry{what: what, place: branch.Place, values: map[string]pydcop.Tree{"topic": branch.Value}}
	}
	e := readKeys(branch.Value, branch.Place, what, keys...)
	if e.values["topic"].Missing() {
		e.fail("topic", "is missing")
	}
	return e
}

func readKeys(tree pydcop.Tree, place source.Place, what string, keys ...string) *entry {
	branches, err := tree.Branches(what)
	e := &entry{what: what, place: place, values: map[string]pydcop.Tree{}, err: err}
	for _, branch := range branches {
		key := strings.ToLower(branch.Key)
		if !slices.Contains(keys, key) {
			hint := cmp.Or(source.Hint(key, slices.Values(keys)), "; its keys are "+strings.Join(keys, ", "))
			e.err = cmp.Or(e.err, branch.Place.Errorf("%s has the unknown key %.60q%s", what, branch.Key, hint))
		} else if !e.values[key].Missing() {
			e.err = cmp.Or(e.err, branch.Place.Errorf("%s has the key %q twice", what, key))
		}
		e.values[key] = branch.Value
	}
	return e
}

func (e *entry) describe(key string) string { return "the " + key + " of " + e.what }

func (e *entry) fail(key, format string, args ...any) {
	place := e.place
	if value := e.values[key]; !value.Missing() {
		place = value.Place()
	}
	e.err = cmp.Or(e.err, place.Errorf("%s %s", e.describe(key), fmt.Sprintf(format, args...)))
}

func (e *entry) text(key, fallback string) string {
	if e.values[key].Missing() {
		return fallback
	}
	text, err := e.values[key].Text(e.describe(key))
	e.err = cmp.Or(e.err, err)
	return text
}

func (e *entry) number(key string, fallback float64) float64 {
	text := e.text(key, strconv.FormatFloat(fallback, 'g', -1, 64))
	number, valid := finiteNumber(text)
	if !valid {
		e.fail(key, "is %.40q, and not a number such as 0.001", text)
	}
	return number
}

// choice returns the index of a key's value.
func (e *entry) choice(key string, fallback int, choices ...string) int {
	text := e.text(key, choices[fallback])
	index := slices.Index(choices, strings.ToLower(text))
	if index < 0 {
		e.fail(key, "is %.40q; choose from %s", text, strings.Join(choices, ", "))
	}
	return index
}

func (e *entry) template(key, fallback, name string, parse func(text, name string) (template, error)) template {
	t, err := parse(e.text(key, fallback), name)
	if err != nil {
		e.fail(key, "%v", err)
	}
	return t
}

func (e *entry) fixedTopic(name string) string {
	topic := e.template("topic", "", name, parseTopic)
	if !topic.isFixed() {
		e.fail("topic", "has %s, which only a variable has", valueMark)
	}
	return topic.String()
}

// path reads keys that are joined by dots, or a list of keys.
func (e *entry) path(key string) (path []string) {
	tree := e.values[key]
	if tree.Missing() {
		return nil
	}
	if tree.IsScalar() {
		path = strings.Split(e.text(key, ""), ".")
		if slices.ContainsFunc(path, func(step string) bool { return step == "" || step == "$" || strings.ContainsAny(step, "[{") }) {
			e.fail(key, "must be keys with dots between them, as in ENERGY.Power.0, or a list of keys")
		}
		return path
	}
	for _, item := range tree.Items() {
		step, err := item.Text("a key in " + e.describe(key))
		path, e.err = append(path, step), cmp.Or(e.err, err)
	}
	return path
}

func (e *entry) dictionary(key string) (d dictionary) {
	branches, err := e.values[key].Branches(e.describe(key))
	e.err = cmp.Or(e.err, err)
	for _, branch := range branches {
		text, err := branch.Value.Text(fmt.Sprintf("the word for %.60q in %s", branch.Key, e.describe(key)))
		e.err = cmp.Or(e.err, err)
		d = append(d, translation{branch.Key, looseForm(branch.Key), word{text, branch.Value.IsText()}, branch.Place})
	}
	return d
}
