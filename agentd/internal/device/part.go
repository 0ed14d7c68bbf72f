package device

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// linksOf pairs each agent of a part with the agents elsewhere that share a constraint or a tie with it.
func linksOf(part *dcop.Part) (links []rendezvous.Link) {
	local := make(map[string]bool, len(part.Agents))
	for _, agent := range part.Agents {
		local[agent] = true
	}
	join := func(scope []int) {
		for _, far := range scope {
			remote := part.Problem.Variables[far]
			if remote.External || local[remote.Owner()] {
				continue
			}
			for _, near := range scope {
				if own := part.Problem.Variables[near]; !own.External && local[own.Owner()] {
					links = append(links, rendezvous.Link{Local: own.Owner(), Remote: remote.Owner()})
				}
			}
		}
	}
	for _, constraint := range part.Problem.Constraints {
		for _, group := range model.Contacts(part.Problem.Variables, constraint) {
			join(group)
		}
	}
	for _, tie := range part.Ties {
		join(tie[:])
	}
	return links
}

func initialValues(problem *dcop.Problem) map[string]string {
	values := map[string]string{}
	for _, variable := range problem.Variables {
		if variable.External {
			values[variable.Name] = toJSON(variable.Domain[variable.Reading])
		}
	}
	return values
}

// readingOf finds a sensor's value, as JSON, in readings that are sorted by sensor.
func readingOf(readings []codec.Reading, sensor string) (value string, found bool) {
	i, found := slices.BinarySearchFunc(readings, sensor, func(r codec.Reading, sensor string) int { return cmp.Compare(r.Sensor, sensor) })
	if !found {
		return "", false
	}
	return readings[i].Value, true
}

// knowsVariable reports whether this process knows of a decided variable, its own or another's.
func (c Config) knowsVariable(name string) bool {
	named := func(v dcop.Variable) bool { return v.Name == name && !v.External }
	return slices.ContainsFunc(c.Host.Part.Problem.Variables, named) || slices.ContainsFunc(c.Guests, named)
}

// atReadings returns a copy of the part with its external variables set, and the values of all of them.
func atReadings(part *dcop.Part, readings []codec.Reading) (*dcop.Part, dcop.Assignment, error) {
	problem, values := *part.Problem, dcop.Assignment{}
	problem.Variables = slices.Clone(problem.Variables)
	for i := range problem.Variables {
		variable := &problem.Variables[i]
		if !variable.External {
			continue
		}
		if text, ok := readingOf(readings, variable.Name); ok {
			index, err := readingIndex(*variable, text)
			if err != nil {
				return nil, nil, err
			}
			variable.Reading = index
		}
		values[variable.Name] = variable.Domain[variable.Reading]
	}
	return &dcop.Part{Agents: part.Agents, Problem: &problem, Ties: part.Ties, Sums: part.Sums}, values, nil
}

// indexOf returns the place in a domain of a value as JSON, or -1.
func indexOf(domain []dcop.Value, text string) int {
	return slices.IndexFunc(domain, func(v dcop.Value) bool { return toJSON(v) == text })
}

func readingIndex(sensor dcop.Variable, text string) (int, error) {
	index := indexOf(sensor.Domain, text)
	if index < 0 {
		return 0, errkind.Errorf(ErrPartsDisagree, "the parts disagree on the domain of %q: another agent read %.40q, which is not in %s",
			sensor.Name, text, listValues(sensor.Domain))
	}
	return index, nil
}

func sensorsOf(problem *dcop.Problem) map[string]dcop.Variable {
	sensors := map[string]dcop.Variable{}
	for _, variable := range problem.Variables {
		if variable.External {
			sensors[variable.Name] = variable
		}
	}
	return sensors
}

// fixHeld makes the variables of held agents external, at their last values. One that no constraint has may lack its own.
func fixHeld(problem *dcop.Problem, held []codec.Hold) {
	agents, values := setOf(heldNames(held)), map[[2]string]string{}
	for _, hold := range held {
		for _, setting := range hold.Values {
			values[[2]string{hold.Agent, setting.Variable}] = setting.Value
		}
	}
	for i := range problem.Variables {
		if v := &problem.Variables[i]; !v.External && agents[v.Owner()] {
			v.External, v.Reading = true, max(0, indexOf(v.Domain, values[[2]string{v.Owner(), v.Name}]))
		}
	}
}

// digest changes with anything that could make this process's result wrong. A gap or a start cannot.
func digest(config host.Config) []byte {
	problem, hash := config.Part.Problem, sha256.New()
	entry := fmt.Appendf(nil, "%q %q %q %s %v %v\n", config.Part.Agents, config.Algorithm, config.Root, problem.Objective, problem.Cutoff, config.Part.Ties)
	hash.Write(entry)
	for _, variable := range problem.Variables {
		hash.Write(fmt.Appendf(entry[:0], "%q %q %t %d %q\n", variable.Name, variable.Owner(), variable.External, variable.Reading, variable.Domain))
	}
	for _, constraint := range problem.Constraints {
		hash.Write(fmt.Appendf(entry[:0], "%v %s\n", constraint.Scope, constraint.Table.Default()))
		if sum := constraint.Table.Sum(); sum != nil {
			hash.Write(fmt.Appendf(entry[:0], "%q %v %v\n", config.Part.Sums, sum.Terms, sum.Steps))
			continue
		}
		for cell, cost := range constraint.Table.Listed() {
			entry = append(binary.AppendVarint(entry[:0], cell), cost.String()...)
			hash.Write(append(entry, '\n'))
		}
	}
	return hash.Sum(nil)
}
