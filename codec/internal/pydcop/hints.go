package pydcop

import (
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
)

// warnOfHints says which of pyDcop's inputs for placing variables are left out. None of them changes the optimum.
func (r *reader) warnOfHints() {
	var names []string
	var first node
	note := func(name string, n node) {
		if n.isNull() || n.Kind != yamltree.Scalar && n.Len() == 0 || slices.Contains(names, name) {
			return
		}
		if names == nil {
			first = n
		}
		names = append(names, name)
	}
	for _, root := range r.roots {
		hints, err := root["distribution_hints"].entries("")
		if err != nil {
			note("distribution_hints", root["distribution_hints"])
		}
		for _, hint := range hints {
			if name := strings.ToLower(hint.key.Value); name == "must_host" || name == "host_with" {
				note(name, hint.value)
			} else {
				note("distribution_hints", hint.value)
			}
		}
		note("hosting_costs", root["hosting_costs"])
		note("routes", root["routes"])
		agents, _ := root["agents"].entries("") // a list of names has no capacities
		for _, agent := range agents {
			facts, _ := agent.value.entries("")
			for _, fact := range facts {
				if strings.EqualFold(fact.key.Value, "capacity") {
					note("the agents' capacity", fact.value)
				}
			}
		}
	}
	if names != nil {
		first.Place().Warnf(`hints on placing variables are left out (%s), which changes no cost; to give variables to an agent, list them under "distribution", as in distribution: {hub: [x, y]}`,
			strings.Join(names, ", "))
	}
}
