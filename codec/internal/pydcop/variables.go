package pydcop

import (
	"fmt"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
)

var (
	variableKeys = schema{
		vital: []string{"domain", "cost_function"},
		other: []string{"agent", "initial_value", "noise_level", "name", "description"},
	}
	externalKeys = schema{vital: []string{"domain", "initial_value"}, other: []string{"name", "description"}}
)

// declare adds a variable with its domain, and returns it with its other fields.
func (r *reader) declare(name, what string, e entry, keys schema) (*dcop.Variable, fields, error) {
	if first, repeated := r.variables[name]; repeated {
		return nil, nil, e.key.errorf("%s is also defined at %s", what, r.declared[first].key.Place())
	}
	found, err := r.fields(e.value, what, keys, r.room.fields)
	if err != nil {
		return nil, nil, err
	}
	if found.get("domain").isNull() {
		return nil, nil, e.key.errorf(`%s has no "domain"`, what)
	}
	d, err := r.domainOf(found.get("domain"), what)
	if err != nil {
		return nil, nil, err
	}
	index := r.problem.AddVariable(name, d.values)
	r.variables[name], r.declared = index, append(r.declared, declaration{key: e.key, domain: d})
	return &r.problem.Variables[index], found, nil
}

func (r *reader) readVariable(name string, e entry) error {
	what := named("variable", name)
	variable, found, err := r.declare(name, what, e, variableKeys)
	if err != nil {
		return err
	}
	r.declared[len(r.declared)-1].costFunction = found.get("cost_function")
	if noise := found.get("noise_level"); !noise.isNull() {
		if level, _ := resolve(noise.Value); level.Bool() {
			r.warnOnce("noise", noise, "noise_level is left out: it only breaks ties, and the optimum is that of the costs without it")
		}
	}
	r.readInitial(variable, found.get("initial_value"))
	if agent := found.get("agent"); !agent.isNull() {
		variable.Agent, err = agent.text("the agent of " + what)
		variable.Agent = strings.Clone(variable.Agent)
	}
	return err
}

// readInitial only warns of a value that is not in the domain, since a hint cannot change the optimum.
func (r *reader) readInitial(variable *dcop.Variable, initial node) {
	if initial.isNull() {
		return
	}
	value, err := initial.member(variable)
	if err != nil {
		r.warnOnce("initial value", initial, "initial_value is ignored: "+err.Error())
		return
	}
	variable.Initial = &value
}

// NoReadingError is the cause of an error about an external variable that nothing gives a value.
type NoReadingError struct{ Variable string }

func (e *NoReadingError) Error() string {
	return fmt.Sprintf("external variable %q has no initial_value", e.Variable)
}

func (r *reader) readExternal(name string, e entry) error {
	what := named("external variable", name)
	variable, found, err := r.declare(name, what, e, externalKeys)
	if err != nil {
		return err
	}
	variable.External = true
	d, known := r.declared[r.variables[name]].domain, false
	if reading, set := r.readings[name]; set {
		variable.Reading, known = d.find(reading, false)
		if !known {
			return &dcop.OptionError{Option: "Set", Key: name, Err: d.missing(reading, name)}
		}
		return nil
	}
	initial := found.get("initial_value")
	if initial.isNull() {
		return e.key.errorf("%w", &NoReadingError{Variable: name})
	}
	reading, err := initial.text("the initial_value of " + what)
	if err != nil {
		return err
	}
	variable.Reading, known = d.find(reading, !initial.isPlain())
	if !known {
		return initial.errorf("initial_value: %w", d.missing(reading, name))
	}
	return nil
}

func (r *reader) readCostFunctions() error {
	for index, declared := range r.declared {
		if declared.costFunction.isNull() {
			continue
		}
		name := r.problem.Variables[index].Name
		what := named("the cost_function of", name)
		if err := r.intention(name+"_cost", what, declared.key, fields{{"function", declared.costFunction}}, []int{index}); err != nil {
			return err
		}
	}
	return nil
}
