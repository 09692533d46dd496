package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/service"
)

// version is set for a release with -ldflags "-X main.version=...".
var version string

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
		Version:           cmp.Or(version, service.Version()),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: loadSettings,
	}
	root.SetVersionTemplate("loggy {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	for _, cmd := range commands() {
		cmd.Args = explainArgs(cmd.Args)
		root.AddCommand(cmd)
	}
	root.AddCommand(&cobra.Command{Use: "version", Hidden: true, Args: explainArgs(cobra.NoArgs), Run: func(cmd *cobra.Command, _ []string) {
		fmt.Fprintln(cmd.OutOrStdout(), "loggy", root.Version)
	}})
	return root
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
