package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/penalty"
	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/report"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	planFormat = 1
	// defaultPlanTime bounds each algorithm: on a large problem a poor tree has huge separators, and even listing them is slow.
	defaultPlanTime = 10 * time.Second
)

type planFlags struct {
	input     inputFlags
	algorithm algorithmFlag
	root      string
	maxMemory byteSize
	timeout   timeLimit
	json, dot bool
}

// plan is what the command prints.
type plan struct {
	Format    int              `json:"format"`
	MaxMemory int64            `json:"max_memory"`
	Trees     []plannedTree    `json:"trees"`
	HardAt    *penalty.Penalty `json:"hard_at,omitempty"`
}

// plannedTree has either a tree, or the reason why there is none.
type plannedTree struct {
	Algorithm agentd.Algorithm `json:"algorithm"`
	*treeSummary
	Reason string `json:"reason,omitempty"`
}

func newPlanCommand() *cobra.Command {
	flags := planFlags{timeout: timeLimit(defaultPlanTime)}
	cmd := &cobra.Command{
		Use:   "plan FILE...",
		Short: "Compare the algorithms' trees, table sizes and memory, without solving",
		Long: `Plan builds each algorithm's pseudo-tree and predicts its tables. The sizes count every cell
that arc consistency leaves; hard constraints can make the real tables far smaller.`,
		Example: `  cecdpop plan problem.yaml
  cecdpop plan problem.yaml --algo cec --dot | dot -Tsvg > tree.svg`,
		Args: needFiles,
		RunE: flags.run,
	}
	flags.input.add(cmd)
	cmd.Flags().Var(&flags.algorithm, "algo", "plan only this algorithm (default: all, or auto with --dot)")
	completeWith(cmd, "algo", algorithmNames()...)
	addRootFlag(cmd, &flags.root)
	addMaxMemoryFlag(cmd, &flags.maxMemory)
	cmd.Flags().Var(&flags.timeout, "timeout", "give up on an algorithm's tree after this long; 0 is never")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print the comparison as one line of JSON")
	cmd.Flags().BoolVar(&flags.dot, "dot", false, "print one tree for Graphviz")
	cmd.MarkFlagsMutuallyExclusive("json", "dot")
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command, paths []string) error {
	problem, err := f.input.load(cmd.Context(), cmd, paths)
	if err != nil {
		return err
	}
	result := plan{Format: planFormat, MaxMemory: limitMemory(f.maxMemory)}
	algorithms := agentd.Algorithms()
	if f.algorithm != "" {
		algorithms = []agentd.Algorithm{agentd.Algorithm(f.algorithm)}
	}
	var failures []error
	for _, algorithm := range algorithms {
		options := agentd.Options{Algorithm: algorithm, Root: f.root, MaxMemory: result.MaxMemory}
		trace, err := f.planOne(cmd, problem, options)
		switch {
		case f.dot && err != nil:
			return err
		case f.dot:
			return report.DOT(cmd.OutOrStdout(), trace)
		case err != nil:
			result.Trees = append(result.Trees, plannedTree{Algorithm: algorithm, Reason: err.Error()})
			if !errors.Is(err, errNoTree) {
				failures = append(failures, err)
			}
		default:
			result.Trees = append(result.Trees, plannedTree{Algorithm: algorithm, treeSummary: new(summarizeTree(options, trace))})
		}
	}
	if len(failures) == len(algorithms) {
		return failures[0]
	}
	result.HardAt = penalty.Find(problem)
	if f.json {
		return printJSON(cmd.OutOrStdout(), result)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), result.table(), result.advice())
	return err
}

// errNoTree is an answer about one algorithm, and no failure of the command.
var errNoTree = errors.New("no tree")

func (f *planFlags) planOne(cmd *cobra.Command, problem *dcop.Problem, options agentd.Options) (*agentd.Trace, error) {
	ctx := cmd.Context()
	if f.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(f.timeout))
		defer cancel()
	}
	progress := startProgress(cmd.ErrOrStderr(), "planning "+string(options.Algorithm))
	defer progress.stop()
	trace, err := agentd.Plan(ctx, problem, options)
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("%w within %s; --timeout allows more", errNoTree, &f.timeout)
	} else if err != nil {
		return nil, err
	}
	if priced := trace.PricedSums; len(priced) > 0 {
		return nil, fmt.Errorf("%w: running totals are too wide for %s (%s), so the agents will set prices instead: give solve a --timeout or a --gap",
			errNoTree, display.Counted(len(priced), "sum"), display.Names(slices.Sorted(slices.Values(priced))))
	}
	if variable, found := emptyDomain(trace); found {
		return nil, fmt.Errorf("%w: the problem is infeasible, as arc consistency leaves %q no value", errNoTree, variable)
	}
	return trace, nil
}

func (p plan) table() string {
	var text, reasons strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(columns, "algorithm\twidth\theight\tcross edges\tmost cells\tall cells\ttable memory\t")
	for _, tree := range p.Trees {
		if tree.treeSummary == nil {
			fmt.Fprintf(&reasons, "%s: %s\n", tree.Algorithm, printable(tree.Reason))
			_, _ = fmt.Fprintf(columns, "%s\t-\t-\t-\t-\t-\t-\t\n", tree.Algorithm)
			continue
		}
		largest, note := 0.0, ""
		if tree.Largest != nil {
			largest = tree.Largest.Cells
		}
		if tree.Memory > float64(p.MaxMemory) {
			note = "  over budget"
		}
		_, _ = fmt.Fprintf(columns, "%s\t%d\t%d\t%s\t%s\t%s\t%s\t%s\n", tree.Algorithm, tree.Width, tree.Height,
			display.Count(tree.CrossEdges), display.Count(largest), display.Count(tree.Cells), display.Bytes(tree.Memory), note)
	}
	_ = columns.Flush() // a strings.Builder cannot fail
	return text.String() + "\n" + reasons.String()
}

// advice speaks of the first tree, which is that of the algorithm that solve would use.
func (p plan) advice() string {
	var text strings.Builder
	if tree := p.Trees[0]; tree.treeSummary != nil && tree.Largest != nil {
		largest := tree.Largest
		size := fmt.Sprintf("%s (%s)", display.Counted(largest.Cells, "cell"), display.Bytes(largest.Bytes))
		if largest.AmongTotals {
			fmt.Fprintf(&text, "With %s, the largest table has %s, at or below variable %s, where a sum has running totals.\n", tree.Algorithm, size, printable(largest.Variable))
		} else {
			fmt.Fprintf(&text, "With %s, agent %s sends the largest table: %s from variable %s, over %s.\n", tree.Algorithm,
				printable(largest.Agent), size, printable(largest.Variable), display.Names(largest.Separator))
		}
		outlook := "fit the budget of %s.\n"
		if tree.Memory > float64(p.MaxMemory) && tree.Algorithm == agentd.Auto {
			outlook = "pass the budget of %s. Unless hard constraints thin them out, the agents will search with bounds instead: give solve a --timeout.\n"
		} else if tree.Memory > float64(p.MaxMemory) {
			outlook = "pass the budget of %s. Unless hard constraints thin them out, the run will stop; auto would go on.\n"
		}
		fmt.Fprintf(&text, "Whole tables "+outlook, display.Bytes(p.MaxMemory))
	}
	if found := p.HardAt; found != nil {
		fmt.Fprintf(&text, "In %s, %s looks like a penalty for breaking a hard rule. With --hard-at=%[2]s the agents can prune those cells. ",
			display.Counted(found.Constraints, "constraint"), found.Cost)
		if found.Safe {
			text.WriteString("The optimum stays the same, unless every assignment pays a penalty: then there is no solution.\n")
		} else {
			text.WriteString("The other costs together can outweigh a penalty, so the optimum may change.\n")
		}
	}
	return text.String()
}
