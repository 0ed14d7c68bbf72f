package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestPartFileNamesAreSafeAndDistinct(t *testing.T) {
	const hash = "~[0-9a-f]{16}"
	long := strings.Repeat("é", 150)
	cases := []struct{ agent, stem string }{
		{"hall_lamp", "hall_lamp"},
		{"X1.1", `X1\.1`},
		{"Küche 台所", "Küche 台所"},
		{"../up", `%2E\.%2Fup`},
		{`C:\x`, "C%3A%5Cx"},
		{"a/b", "a%2Fb"},
		{"a%2Fb", "a%252Fb"},
		{"-rf", "%2Drf"},
		{"line\nbreak\xff", "line%0Abreak%FF"},
		{"NUL", "%4EUL"},
		{"com1.x", `%63om1\.x`},
		{"console", "console"},
		{"Lamp", "Lamp" + hash},
		{"lamp", "lamp" + hash},
		{"caf\u00e9", "caf\u00e9" + hash},
		{"cafe\u0301", "cafe\u0301" + hash},
		{"x" + long + "1", "xé{99}" + hash},
		{"x" + long + "2", "xé{99}" + hash},
	}
	var agents []string
	for _, c := range cases {
		agents = append(agents, c.agent)
	}
	taken := map[string]bool{}
	for i, name := range partFileNames(agents) {
		if !regexp.MustCompile("^"+cases[i].stem+`\.yaml$`).MatchString(name) || taken[strings.ToLower(name)] {
			t.Errorf("agent %q gets the file %q, want one of its own like %s.yaml", agents[i], name, cases[i].stem)
		}
		taken[strings.ToLower(name)] = true
	}
}
