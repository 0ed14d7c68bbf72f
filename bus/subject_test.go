package bus

import (
	"strings"
	"testing"
)

func TestTokens(t *testing.T) {
	for name, want := range map[string]string{
		"x_1-b": "x_1-b", "X1.1": "X1%2E1", "a b": "a%20b", "*>": "%2A%3E", "/+#\x7f": "%2F%2B%23%7F", "50%": "50%25",
		"": "%", "Küche灯": "Küche灯", "\xff\u00a0": "%FF%C2%A0", "@[`{": "%40%5B%60%7B",
	} {
		if got := Token(name); got != want {
			t.Errorf("Token(%q) = %q, want %q", name, got, want)
		}
	}
	for _, token := range []string{"", "%41", "%2e", "%2", "a.b", "*", "%%"} {
		if name, err := Name(token); err == nil {
			t.Errorf("Name(%q) = %q, want an error", token, name)
		}
	}
}

func FuzzSubject(f *testing.F) {
	f.Add("run.1", "X1.1", "")
	f.Add("é *", "\xff\r\n", "%25")
	f.Fuzz(func(t *testing.T, run, to, from string) {
		subject := AgentSubject(run, to, from, "util")
		gotRun, got, ok := ParseAgentSubject(subject)
		if !ok || gotRun != run || got.To != to || got.From != from || got.Phase != "util" || strings.ContainsAny(subject, "*> \t\r\n/+#\x00\x7f") {
			t.Errorf("%q reads as %q, %+v, %v", subject, gotRun, got, ok)
		}
	})
}
