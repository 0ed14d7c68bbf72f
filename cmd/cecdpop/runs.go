package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/internal/display"
)

// runList is the JSON form of the runs command.
type runList struct {
	Runs []*agentd.Run `json:"runs"`
}

func newRunsCommand() *cobra.Command {
	var connection connectionFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "runs [RUN]",
		Short: "List the submitted runs",
		Example: `  cecdpop runs
  cecdpop runs nightly --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return connection.withClient(cmd, func(ctx context.Context, client *agentd.Client) error {
				runs, err := findRuns(ctx, client, args)
				if err != nil {
					return err
				}
				for i, run := range runs {
					runs[i] = advisedRun(run)
				}
				if asJSON {
					return printJSON(cmd.OutOrStdout(), runList{append([]*agentd.Run{}, runs...)})
				}
				return printRuns(cmd.OutOrStdout(), runs)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the list as one line of JSON, with each run's workers")
	connection.add(cmd)
	return cmd
}

func findRuns(ctx context.Context, client *agentd.Client, names []string) ([]*agentd.Run, error) {
	if len(names) == 0 {
		return client.Runs(ctx)
	}
	run, err := client.Run(ctx, names[0])
	return []*agentd.Run{run}, err
}

// slicesColumn returns a cell of the column that only a list with a sliced run has.
func slicesColumn(runs []*agentd.Run, cell string) string {
	if !slices.ContainsFunc(runs, func(run *agentd.Run) bool { return run.Slices != nil }) {
		return ""
	}
	return cell + "\t"
}

func describeSlices(counts *agentd.Slices) string {
	return fmt.Sprintf("%d done, %d running, %d waiting", counts.Done, counts.Running, counts.Waiting)
}

func printRuns(w io.Writer, runs []*agentd.Run) error {
	if len(runs) == 0 {
		_, err := fmt.Fprintln(w, "There are no runs.")
		return err
	}
	var text strings.Builder
	text.WriteString("RUN\tSTATE\tSTATUS\tCOST\tAGENTS\tWORKERS\tATTEMPT\tSUBMITTED\tTIME\t" + slicesColumn(runs, "SLICES") + "REASON\n")
	for _, run := range runs {
		cost, elapsed := "-", cmp.Or(run.Finished, time.Now()).Sub(run.Submitted)
		if run.Cost != nil {
			cost = run.Cost.String()
		}
		counts := "-"
		if run.Slices != nil {
			counts = describeSlices(run.Slices)
		}
		fmt.Fprintf(&text, "%s\t%s\t%s\t%s\t%d\t%d\t%d\t%s\t%s\t%s%s\n", printable(run.Name), printable(string(run.State)),
			printable(cmp.Or(string(run.Status), "-")), cost, run.Agents, len(run.Workers), run.Attempt,
			run.Submitted.Local().Format(time.DateTime), display.Seconds(elapsed.Seconds()), slicesColumn(runs, counts), printable(cmp.Or(run.Reason, "-")))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text.String()); err != nil {
		return err
	}
	return table.Flush()
}
