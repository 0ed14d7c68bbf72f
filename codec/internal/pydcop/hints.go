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
		hints, err := root.get("distribution_hints").entries("")
		if err != nil {
			note("distribution_hints", root.get("distribution_hints"))
		}
		for _, hint := range hints {
			if name := strings.ToLower(hint.key.Value); name == "must_host" || name == "host_with" {
				note(name, hint.value)
			} else {
				note("distribution_hints", hint.value)
			}
		}
		note("hosting_costs", root.get("hosting_costs"))
		note("routes", root.get("routes"))
		// A list of names has no capacities, and a fault here is none of the problem's.
		_ = root.get("agents").eachEntry("", "", func(agent entry) error {
			_ = agent.value.eachEntry("", "", func(fact entry) error {
				if strings.EqualFold(fact.key.Value, "capacity") {
					note("the agents' capacity", fact.value)
				}
				return nil
			})
			return nil
		})
	}
	if names != nil {
		first.Place().Warnf(`hints on placing variables are left out (%s), which changes no cost; to give variables to an agent, list them under "distribution", as in distribution: {hub: [x, y]}`,
			strings.Join(names, ", "))
	}
}
