package main

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
)

// addParameterFlags adds the flags of the incomplete algorithms. A zero that the library would take for the default is refused.
func addParameterFlags(cmd *cobra.Command, p *agentd.Parameters) {
	flags := cmd.Flags()
	flags.Uint64Var(&p.Seed, "seed", 0, "the seed of dsa, mgm and maxsum")
	flags.Func("cycles", "let dsa, mgm or maxsum run for `N` cycles (default 100)", func(text string) (err error) {
		p.Cycles, err = strconv.Atoi(text)
		return cmp.Or(err, aboveZero(p.Cycles))
	})
	flags.Func("variant", "the `VARIANT` of dsa: A, B or C (default B)", func(text string) error {
		p.Variant = strings.ToUpper(text)
		return nil
	})
	flags.Func("probability", "the chance `P` that a variable moves under dsa (default 0.7)", func(text string) (err error) {
		p.Probability, err = strconv.ParseFloat(text, 64)
		return cmp.Or(err, aboveZero(p.Probability))
	})
	flags.Func("damping", "the `SHARE` of its last message that maxsum keeps (default 0.5)", func(text string) error {
		damping, err := strconv.ParseFloat(text, 64)
		p.Damping = &damping
		return err
	})
	completeWith(cmd, "variant", "A", "B", "C")
}

func aboveZero[Number int | float64](number Number) error {
	if number > 0 {
		return nil
	}
	return errors.New("give a number above zero")
}
