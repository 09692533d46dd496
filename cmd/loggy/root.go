package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/service"
)

func commands() []*cobra.Command {
	return []*cobra.Command{
		newDemoCommand(),
		newServeCommand(),
		newCompareCommand(),
		newTailCommand(),
		newReplayCommand(),
		newOrderCommand(),
		newCheckCommand(),
		newWhyCommand(),
		newRelateCommand(),
		newStampCommand(),
		newDiagramCommand(),
		newViewCommand(),
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "loggy",
		Short: "One log from many services, in which no effect comes before its cause",
		Long: `Loggy turns the logs of many services into one log in which no effect comes
before its cause, whatever their wall clocks say.

Exit code 0 is success, 1 is "the answer is no", and 2 is wrong use or
unreadable input.`,
		Example: `  loggy demo --clock none --for 5s   # see the problem
  loggy demo --for 5s                # see it solved
  loggy serve                        # order the logs of your own services`,
		Version:           service.Version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: loadSettings,
	}
	root.SetVersionTemplate("loggy {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	for _, cmd := range commands() {
		if cmd.Args != nil && cmd.Args(cmd, []string{"FILE"}) != nil {
			cmd.ValidArgsFunction = cobra.NoFileCompletions
		}
		cmd.Args = explainArgs(cmd.Args)
		root.AddCommand(cmd)
	}
	root.AddCommand(&cobra.Command{Use: "version", Hidden: true, Args: explainArgs(cobra.NoArgs), Run: func(cmd *cobra.Command, _ []string) {
		fmt.Fprintln(cmd.OutOrStdout(), "loggy", root.Version)
	}})
	addBuiltIns(root)
	return root
}

// addBuiltIns adds cobra's help and completion. Left alone, they answer a wrong
// argument with help on standard output and exit code 0.
func addBuiltIns(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  loggy help tail"
			cmd.Args = func(_ *cobra.Command, topic []string) error {
				_, _, err := root.Find(topic)
				return err
			}
		case "completion":
			cmd.Example = "  source <(loggy completion bash)   # for this shell; needs the package bash-completion\n  loggy completion zsh --help       # how to keep it"
			cmd.RunE = func(*cobra.Command, []string) error {
				return wrongUse(cmd, errors.New("name a shell: bash, zsh, fish or powershell"))
			}
			cmd.Args = cobra.ArbitraryArgs
		}
	}
}

// execute runs the command line, and points the way from an unknown command
// for which cobra has no suggestion.
func execute(root *cobra.Command) error {
	err := root.Execute()
	if err != nil && strings.HasPrefix(err.Error(), "unknown command") && !strings.Contains(err.Error(), "\n") {
		return wrongUse(root, fmt.Errorf("%w; the command comes first, as in: loggy check FILE", err))
	}
	return err
}

// explainArgs rewords cobra's complaints about the number of arguments.
func explainArgs(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if check == nil {
			return nil
		}
		switch err := check(cmd, args); {
		case err == nil:
			return nil
		case strings.HasPrefix(err.Error(), "unknown command"):
			return wrongUse(cmd, fmt.Errorf("%s takes only flags, and got %q", cmd.Name(), args[0]))
		case strings.Contains(err.Error(), "arg(s)"):
			return wrongUse(cmd, fmt.Errorf("wrong number of arguments (%d); write: %s", len(args), cmd.UseLine()))
		default:
			return err
		}
	}
}

// wrongUse adds to err where the right use is described.
func wrongUse(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nRun '%s --help' for usage", err, cmd.CommandPath())
}
