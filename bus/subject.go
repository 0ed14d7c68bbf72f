// Package bus carries messages between named agents over NATS: in order, paced, and with nothing lost.
// It also names the subjects, connects, and embeds a server. It knows nothing of what the messages mean.
package bus

import (
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	subjectRoot = "dcop."
	emptyToken  = "%"
)

// Token escapes a name into one token of a NATS subject or an MQTT topic. Letters and digits of any
// script, '-' and '_' stay as they are. Every other byte becomes %XX, and the empty name is "%".
func Token(name string) string {
	if name == "" {
		return emptyToken
	}
	if isPlainASCII(name) {
		return name
	}
	var token strings.Builder
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) {
			token.WriteString(name[:size])
		} else {
			for i := range size {
				const hex = "0123456789ABCDEF"
				token.Write([]byte{'%', hex[name[i]>>4], hex[name[i]&15]})
			}
		}
		name = name[size:]
	}
	return token.String()
}

// Name undoes [Token]. It refuses what Token would not have written, so that a name has only one token.
func Name(token string) (string, error) {
	if token == emptyToken {
		return "", nil
	}
	if token != "" && isPlainASCII(token) {
		return token, nil
	}
	name, err := url.PathUnescape(token)
	if err != nil || Token(name) != token {
		return "", errkind.Errorf(ErrMalformed, "%.80q is not an escaped name", token)
	}
	return name, nil
}

func isPlainASCII(text string) bool {
	for i := range len(text) {
		if c := text[i]; c|0x20-'a' >= 26 && c-'0' >= 10 && c != '-' && c != '_' {
			return false
		}
	}
	return true
}

// RunPrefix returns "dcop.<run>.", with which every subject of a run begins.
func RunPrefix(run string) string { return subjectRoot + Token(run) + "." }

// AgentSubject returns the subject of one agent's messages to another in a phase.
func AgentSubject(run, to, from, phase string) string {
	return agentSubject(agentPrefix(run), to, from, phase, "")
}

// InboxSubject returns the wildcard for all messages to an agent.
func InboxSubject(run, agent string) string { return agentPrefix(run) + Token(agent) + ".>" }

// ValueSubject returns the subject of a variable's decided values.
func ValueSubject(run, variable string) string { return RunPrefix(run) + "value." + Token(variable) }

// GetSubject returns the subject on which anyone may ask for a variable's current value.
func GetSubject(run, variable string) string { return RunPrefix(run) + "get." + Token(variable) }

// SensorSubject returns the subject of a sensor's readings.
func SensorSubject(run, name string) string { return RunPrefix(run) + "sensor." + Token(name) }

// UnchangedSubject returns the subject on which a device that publishes only changes confirms a value that stayed.
func UnchangedSubject(run, variable string) string {
	return RunPrefix(run) + "unchanged." + Token(variable)
}

// StatusName stands for the run's status in [GetSubject], unless a variable has that name.
const StatusName = "status"

// StatusSubject returns the subject of a following run's status.
func StatusSubject(run string) string { return RunPrefix(run) + StatusName }

// GetStatusSubject returns the subject on which anyone may ask for that status, whatever the variables are named.
func GetStatusSubject(run string) string { return RunPrefix(run) + "get" }

// AgesSubject returns the subject on which the agent that publishes the status is told the ages of the others' readings.
func AgesSubject(run, agent string) string { return RunPrefix(run) + "ages." + Token(agent) }

// ParseAgentSubject undoes [AgentSubject]. The message that it returns has no body.
func ParseAgentSubject(subject string) (run string, message Message, ok bool) {
	rest, rooted := strings.CutPrefix(subject, subjectRoot)
	runToken, rest, _ := strings.Cut(rest, ".")
	rest, toAgent := strings.CutPrefix(rest, "agent.")
	run, err := Name(runToken)
	message, ok = parseAddress(rest)
	return run, message, ok && rooted && toAgent && err == nil
}

// CutSlice takes the slice off the subject of a message between agents. Any other subject has none, and stays as it is.
func CutSlice(subject string) (rest, slice string) {
	last := strings.LastIndexByte(subject, '.')
	if _, _, ok := ParseAgentSubject(subject[:max(last, 0)]); ok {
		if slice, err := Name(subject[last+1:]); err == nil {
			return subject[:last], slice
		}
	}
	return subject, ""
}

func agentPrefix(run string) string { return RunPrefix(run) + "agent." }

func agentSubject(prefix, to, from, phase, suffix string) string {
	return prefix + Token(to) + "." + Token(from) + "." + phase + suffix
}

// parseAddress reads "<to>.<from>.<phase>".
func parseAddress(address string) (Message, bool) {
	toToken, rest, _ := strings.Cut(address, ".")
	fromToken, phase, _ := strings.Cut(rest, ".")
	to, toErr := Name(toToken)
	from, fromErr := Name(fromToken)
	return Message{From: from, To: to, Phase: phase}, toErr == nil && fromErr == nil && isPhase(phase)
}

func isPhase(phase string) bool { return phase != "" && len(phase) <= maxPhase && isPlainASCII(phase) }
