package compat

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	commandList = regexp.MustCompile(`(?m)^Available Commands:\n((?:  .*\n)+)`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S+)?  +(.*)$`)
	variable    = regexp.MustCompile(`\$[A-Z_]+`)
)

func TestNoCommandOrFlagIsGone(t *testing.T) {
	old, current := versions(t)
	requireKept(t, old.commandLine(t), current.commandLine(t),
		"cecdpop version", "cecdpop solve --json", "cecdpop gen random --seed VALUE", "cecdpop worker -s is --server", "cecdpop agent --nats reads $NATS_URL")
}

// commandLine reads every command and flag from the help.
func (v version) commandLine(t *testing.T) facts {
	found := facts{}
	var describe func(command ...string)
	describe = func(command ...string) {
		name := strings.Join(append([]string{"cecdpop"}, command...), " ")
		help := v.print(t, append(slices.Clone(command), "--help")...)
		found[name] = true
		for _, flag := range flagLine.FindAllStringSubmatch(help, -1) {
			short, long, takesValue, usage := flag[1], flag[2], flag[3] != "", flag[4]
			if takesValue {
				found[name+" "+long+" VALUE"] = true
			} else {
				found[name+" "+long] = true
			}
			if short != "" {
				found[name+" "+short+" is "+long] = true
			}
			for _, source := range variable.FindAllString(usage, -1) {
				found[name+" "+long+" reads "+source] = true
			}
		}
		if list := commandList.FindStringSubmatch(help); list != nil {
			for line := range strings.Lines(list[1]) {
				describe(append(slices.Clone(command), strings.Fields(line)[0])...)
			}
		}
	}
	describe()
	return found
}
