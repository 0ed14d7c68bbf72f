package device

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// maxMemento keeps a presence message far below the payload limit of NATS.
const maxMemento = 64 << 10

// keeper lets values outlive a process, with nothing on disk. Followers tell each neighbour the values that it would need
// to hold them. They also leave it a sealed memento of all that they know, which it hands back to their next life.
type keeper struct {
	values *values
	// recalled has this process's values from an earlier life, and others the last that it knows of other agents.
	recalled, others dcop.Assignment
	recalledAt       map[string]int64 // by agent, when its memento was made

	box       cipher.AEAD
	variables map[string]dcop.Variable // the decided ones of the part
	// The names of the variables: of each agent here, and of each other that a constraint here has.
	own, needed map[string][]string
	ties        map[rendezvous.Link]*tie
	neighbours  map[string][]string // of each agent here
}

// tie is what the keeper has for one link.
type tie struct {
	shared []string // the local agent's variables that the remote one has constraints on
	told   bool     // since the last result and the last heartbeat
	// heard is the neighbour's instance, and depositor the one that left the memento.
	heard, depositor uint64
	memento          []byte
}

type memento struct {
	At     int64           `json:"at"`
	Values []codec.Setting `json:"values"`
}

func newKeeper(config Config, values *values) *keeper {
	k := &keeper{values: values, recalled: dcop.Assignment{}, others: dcop.Assignment{}, recalledAt: map[string]int64{}}
	maps.Copy(k.recalled, config.Current)
	maps.Copy(k.others, config.Host.Start)
	maps.Copy(k.others, config.Current)
	return k
}

// configure keeps what is known of the links and variables that stay.
func (k *keeper) configure(config Config, links []rendezvous.Link) {
	before, part := k.ties, config.Host.Part
	k.variables, k.own, k.needed = map[string]dcop.Variable{}, map[string][]string{}, map[string][]string{}
	k.ties, k.neighbours = map[rendezvous.Link]*tie{}, map[string][]string{}
	if !config.Follow || len(links) == 0 {
		return
	}
	key := sha256.Sum256(append(digest(config.Host), "memento"...))
	block, _ := aes.NewCipher(key[:])              // fails only for a key of the wrong length
	k.box, _ = cipher.NewGCMWithRandomNonce(block) // fails only for another cipher than AES
	for _, link := range links {
		if k.ties[link] == nil {
			k.ties[link], k.neighbours[link.Local] = &tie{}, append(k.neighbours[link.Local], link.Remote)
		}
		if known := before[link]; known != nil {
			*k.ties[link] = tie{heard: known.heard, depositor: known.depositor, memento: known.memento}
		}
	}
	local := setOf(part.Agents)
	for _, v := range part.Problem.Variables {
		if v.External {
			continue
		}
		k.variables[v.Name] = v
		if local[v.Owner()] {
			k.own[v.Owner()] = append(k.own[v.Owner()], v.Name)
		}
	}
	for _, constraint := range part.Problem.Constraints {
		k.noteSharing(part.Problem, constraint.Scope, local)
	}
	for agent, names := range k.needed {
		k.needed[agent] = slices.Compact(slices.Sorted(slices.Values(names)))
	}
	for _, t := range k.ties {
		t.shared = slices.Compact(slices.Sorted(slices.Values(t.shared)))
	}
}

func (k *keeper) noteSharing(problem *dcop.Problem, scope []int, local map[string]bool) {
	remote := map[string]bool{}
	for _, index := range scope {
		if v := problem.Variables[index]; !v.External && !local[v.Owner()] {
			remote[v.Owner()], k.needed[v.Owner()] = true, append(k.needed[v.Owner()], v.Name)
		}
	}
	for _, index := range scope {
		v := problem.Variables[index]
		for _, neighbour := range k.neighbours[v.Owner()] {
			if t := k.ties[rendezvous.Link{Local: v.Owner(), Remote: neighbour}]; !v.External && remote[neighbour] {
				t.shared = append(t.shared, v.Name)
			}
		}
	}
}

// renew makes the next message on each link tell the values again.
func (k *keeper) renew() {
	for _, t := range k.ties {
		t.told = false
	}
}

// enclose adds to the messages what is due.
func (k *keeper) enclose(outbox []rendezvous.Envelope) []rendezvous.Envelope {
	for i := range outbox {
		link, p := outbox[i].Link, &outbox[i].Presence
		t := k.ties[link]
		if t == nil || p.Refusal != "" {
			continue
		}
		if t.heard != t.depositor {
			p.Reminder = t.memento
		}
		if !t.told {
			p.Values, p.Memento, t.told = k.values.settings(t.shared), k.seal(link.Local), true
		}
	}
	return outbox
}

func (k *keeper) seal(agent string) []byte {
	m := memento{At: time.Now().UnixNano(), Values: k.values.settings(k.own[agent])}
	if len(m.Values) == 0 {
		return nil
	}
	for _, neighbour := range k.neighbours[agent] {
		m.Values = append(m.Values, k.lastValues(neighbour)...)
	}
	plain, _ := json.Marshal(m) // it has only texts and a number
	if len(plain)+k.box.Overhead() > maxMemento {
		return nil
	}
	return k.box.Seal(nil, nil, plain, []byte(agent))
}

// hear takes what a neighbour's message encloses.
func (k *keeper) hear(link rendezvous.Link, p codec.Presence) {
	t := k.ties[link]
	if t == nil || p.Refusal != "" {
		return
	}
	t.told = t.told && t.heard == p.Instance
	t.heard = p.Instance
	if len(p.Memento) > 0 && len(p.Memento) <= maxMemento {
		t.depositor, t.memento = p.Instance, p.Memento
	}
	for _, setting := range p.Values {
		if value, owner := k.read(setting); owner == link.Remote {
			k.others[setting.Variable] = value
		}
	}
	if len(p.Reminder) > 0 {
		k.recall(link.Local, p.Reminder)
	}
}

// learn takes other agents' values from a hub's result.
func (k *keeper) learn(assignment dcop.Assignment) {
	for _, names := range k.needed {
		for _, name := range names {
			if value, known := assignment[name]; known {
				k.others[name] = value
			}
		}
	}
}

func (k *keeper) recall(agent string, sealed []byte) {
	var m memento
	plain, err := k.box.Open(nil, nil, sealed, []byte(agent))
	if err != nil || json.Unmarshal(plain, &m) != nil || m.At <= k.recalledAt[agent] {
		return // it is of another part, or older than what another neighbour had
	}
	k.recalledAt[agent] = m.At
	for _, setting := range m.Values {
		value, owner := k.read(setting)
		if owner == agent {
			k.recalled[setting.Variable] = value
		} else if t := k.ties[rendezvous.Link{Local: agent, Remote: owner}]; t != nil && t.depositor == 0 { // or it has told its own
			k.others[setting.Variable] = value
		}
	}
}

// read returns no owner unless a setting has a value of a variable of the part.
func (k *keeper) read(setting codec.Setting) (value dcop.Value, owner string) {
	v := k.variables[setting.Variable]
	if index := indexOf(v.Domain, setting.Value); index >= 0 {
		return v.Domain[index], v.Owner()
	}
	return dcop.Value{}, ""
}

// lastValues returns those that are known of another agent's variables.
func (k *keeper) lastValues(agent string) []codec.Setting {
	return settingsOf(k.others, k.needed[agent])
}

// suffices reports whether a hold has a value for each variable of its agent that a constraint here has.
func (k *keeper) suffices(hold codec.Hold) bool {
	given := map[string]bool{}
	for _, setting := range hold.Values {
		_, owner := k.read(setting)
		given[setting.Variable] = owner == hold.Agent
	}
	return !slices.ContainsFunc(k.needed[hold.Agent], func(name string) bool { return !given[name] })
}

func settingsOf(values dcop.Assignment, names []string) (settings []codec.Setting) {
	for _, name := range names {
		if value, known := values[name]; known {
			settings = append(settings, codec.Setting{Variable: name, Value: toJSON(value)})
		}
	}
	return settings
}
