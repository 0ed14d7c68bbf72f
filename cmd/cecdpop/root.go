package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cecdpop",
		Short: "Solve distributed constraint optimisation problems exactly",
		Long: `cecdpop finds the proved optimum of a distributed constraint optimisation problem (DCOP).
It reads pyDcop YAML, XCSP 2.1 and wcsp files. Its agents talk over NATS: in this process,
on workers, or on devices.

Exit codes: 0 optimal or done, 1 bad input or a failure, 2 wrong usage, 3 infeasible,
4 stopped by a limit.`,
		Example: `  cecdpop solve problem.yaml
  cecdpop gen meetings | cecdpop solve - --json`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("cecdpop {{.Version}}\n")
	root.AddCommand(
		newSolveCommand(),
		newCheckCommand(),
		newPlanCommand(),
		newConvertCommand(),
		newGenCommand(),
		newBenchCommand(),
		newServerCommand(),
		newWorkerCommand(),
		newSubmitCommand(),
		newRunsCommand(),
		newResultCommand(),
		newCancelCommand(),
		newWatchCommand(),
		newDecodeCommand(),
		newSplitCommand(),
		newAgentCommand(),
		newPermissionsCommand(),
		newBridgeCommand(),
		newVersionCommand(),
	)
	addCompletionCommand(root)
	return root
}

// addCompletionCommand adds cobra's own command now, and not at the last moment, to give it an example.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		if command.Name() == "completion" {
			command.Example = "  source <(cecdpop completion bash)"
			command.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() } // so that an unknown shell is an error
		}
	}
}
