package pydcop

import (
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

// Distribute gives p's variables to the agents that a distribution file names.
func Distribute(p *dcop.Problem, file *source.File) error {
	r, err := newReader([]*source.File{file}, nil)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(r.roots, func(root fields) bool { return !root.get("distribution").isNull() })
	if at < 0 {
		return file.Line(1).Errorf(`the file has no "distribution": a map from each agent to a list of its variables`)
	}
	return distribute(p, r.roots[at].get("distribution"))
}

func distribute(p *dcop.Problem, owners node) error {
	entries, err := owners.entries(`"distribution"`)
	if err != nil {
		return err
	}
	variables, constraints := make(map[string]int, len(p.Variables)), make(map[string]bool, len(p.Constraints))
	for i, variable := range p.Variables {
		variables[variable.Name] = i
	}
	for _, constraint := range p.Constraints {
		constraints[constraint.Name] = true
	}
	given := map[string]string{}
	for _, e := range entries {
		agent := strings.Clone(e.key.Value)
		what := named("a variable of agent", agent)
		for _, item := range e.value.items() {
			name, err := item.text(what)
			index, isVariable := variables[name]
			switch first, repeated := given[name]; {
			case err != nil:
				return err
			case !isVariable && constraints[name]: // pyDcop's factor graphs place constraints too
			case !isVariable:
				return item.errorf("agent %q: the problem has no variable %.60q%s", e.key.Value, name, source.Hint(name, maps.Keys(variables)))
			case repeated && first != e.key.Value:
				return item.errorf("variable %q is given to both %q and %q", name, first, e.key.Value)
			case !p.Variables[index].External:
				given[name], p.Variables[index].Agent = agent, agent
			}
		}
	}
	for _, variable := range p.Variables {
		if _, placed := given[variable.Name]; !placed && !variable.External {
			owners.Place().Warnf("the distribution leaves out variable %q; each variable that it leaves out keeps its agent", variable.Name)
			break
		}
	}
	return nil
}
