package codec_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec"
)

func TestBadPresenceIsRefused(t *testing.T) {
	with := func(p codec.Presence) string { return string(codec.MarshalPresence(p)) }
	for name, c := range map[string]struct{ body, want string }{
		"empty":           {"", "past the end"},
		"claimed length":  {"\x81\xa7missing\xdd\x00\x00\xff\xff", "past the end"},
		"other message":   {"\x81\xa4from\xa1x", "version 0"},
		"later version":   {"\x81\xa8presence\x02", "version 2"},
		"no instance":     {with(codec.Presence{}), "out of range"},
		"endless round":   {with(codec.Presence{Instance: 1, Round: 1 << 60}), "out of range"},
		"negative round":  {"\x83\xa8presence\x01\xa8instance\x01\xa5round\xff", "out of range"},
		"repeated sensor": {with(codec.Presence{Instance: 1, Readings: []codec.Reading{{Sensor: "a"}, {Sensor: "a"}}}), "out of order"},
	} {
		if _, err := codec.UnmarshalPresence([]byte(c.body)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: the error is %v, want one with %q", name, err, c.want)
		}
	}
}

func FuzzPresence(f *testing.F) {
	f.Add(codec.MarshalPresence(codec.Presence{
		Instance: 7, Round: 2, Leader: 7, Missing: []string{"lamp\n"}, Receipt: []byte{1},
		Readings: []codec.Reading{{Sensor: "wind", Stamp: 1, Value: `"storm"`}},
	}))
	f.Fuzz(func(t *testing.T, body []byte) {
		presence, err := codec.UnmarshalPresence(body)
		if err != nil {
			return
		}
		if line := presence.String(); strings.ContainsAny(line, "\n\r\x1b") {
			t.Errorf("the description %q is not one plain line", line)
		}
		written := codec.MarshalPresence(presence)
		again, err := codec.UnmarshalPresence(written)
		if err != nil || !reflect.DeepEqual(codec.MarshalPresence(again), written) {
			t.Errorf("%v came back as %v (%v)", presence, again, err)
		}
	})
}
