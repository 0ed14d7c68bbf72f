package formats

import (
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestAHugePenaltyNeverMakesAFalseClaim(t *testing.T) {
	for _, c := range []struct{ constraints, hardAt, want string }{
		{"c: {function: 1e30 if x else 3}", "", `"status":"optimal","objective":"min","cost":3,`},
		{"c: {function: 1e30 * x}, d: {function: 2e30 * (1 - x)}", "", `"status":"unknown"`},
		{"c: {function: 1e30 * x}, d: {function: 2e30 * (1 - x)}", "1e30", `"status":"infeasible"`},
	} {
		args := []string{"solve", "-", "--json"}
		if c.hardAt != "" {
			args = append(args, "--hard-at", c.hardAt)
		}
		output := harness.Pipe(t, "objective: min\nvariables: {x: {domain: [0, 1]}}\nconstraints: {"+c.constraints+"}\n", args...)
		if !strings.Contains(output.Stdout, c.want) {
			t.Errorf("%s with --hard-at %q should give %s: %v", c.constraints, c.hardAt, c.want, output)
		}
	}
}
