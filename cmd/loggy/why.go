package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/render"
)

// defaultChain is how much of a chain is shown as text: in a long log, it reaches back to the start.
const defaultChain = 40

type whyFlags struct {
	past, effects, json bool
	limit               uint
}

func newWhyCommand() *cobra.Command {
	var f whyFlags
	cmd := &cobra.Command{
		Use:   "why FILE... ENTRY",
		Short: "Show how an entry came about",
		Long: `Show the chain of messages that led to an entry, oldest first: the last message
that its process received, the last that that one's sender received, and so on.

An ENTRY is process:seq, as loggy order prints it.`,
		Example: `  loggy why app.log payment:12
  loggy why app.log payment:12 --past      # all that happened before it
  loggy why app.log payment:12 --effects   # all that it went on to affect`,
	}
	in := addInputFlags(cmd)
	cmd.Flags().BoolVar(&f.past, "past", false, "show all of its causes")
	cmd.Flags().BoolVar(&f.effects, "effects", false, "show all that it is a cause of")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the entries as JSON Lines")
	cmd.Flags().UintVar(&f.limit, "limit", 0, fmt.Sprintf("show at most `n` entries, the nearest; 0 is all (default: %d of a chain as text, else all)", defaultChain))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) < 2 {
			return wrongUse(cmd, errors.New("name a log and an entry, as in: loggy why app.log john:12"))
		}
		if f.past && f.effects {
			return wrongUse(cmd, errors.New("give --past or --effects, not both"))
		}
		h, err := in.load(cmd, args[:len(args)-1])
		if err != nil {
			return err
		}
		i, err := h.Find(args[len(args)-1])
		if err != nil {
			return safeError{err}
		}
		if !cmd.Flags().Changed("limit") && !f.past && !f.effects && !f.json {
			f.limit = defaultChain
		}
		return f.print(cmd, h, i)
	}
	return cmd
}

func (f whyFlags) print(cmd *cobra.Command, h *history.History, i int) error {
	progress := startProgress(cmd, "tracing")
	shown, summary := f.answer(h, i)
	progress.stop()
	if cut := len(shown) - int(min(f.limit, uint(len(shown)))); f.limit > 0 && cut > 0 {
		if summary += fmt.Sprintf("\nNot shown: %s further away; --limit 0 shows all.", counted(cut, "entry", "entries")); f.effects {
			shown = shown[:f.limit]
		} else {
			shown = shown[cut:]
		}
	}
	if err := printEntries(cmd, h, shown, formatFor(f.json)); err != nil || f.json {
		return err
	}
	if h.LamportOnly() {
		summary += "\n" + lamportOnlyNote
	}
	if _, err := fmt.Fprintln(cmd.OutOrStdout(), "\n"+summary); err != nil {
		return fmt.Errorf("print the answer: %w", err)
	}
	return nil
}

// answer returns the entries to show, in causal order and with i among them, and a sentence about them.
func (f whyFlags) answer(h *history.History, i int) ([]int, string) {
	name := render.Safe(h.Record(i).String())
	switch {
	case f.effects:
		effects := h.Effects(i)
		return inOrder(h, append(effects, i)), fmt.Sprintf("%s is a cause of %s.", name, extent(h, effects))
	case f.past:
		past := h.Past(i)
		return inOrder(h, append(past, i)), fmt.Sprintf("The past of %s is %s.", name, extent(h, past))
	}
	chain, past := h.Chain(i), h.Past(i)
	summary := fmt.Sprintf("A chain of %s led to %s.", counted(messages(h, chain), "message", "messages"), name)
	if len(chain) == 1 {
		summary = fmt.Sprintf("No message in the log led to %s.", name)
	}
	if len(past) >= len(chain) {
		summary += fmt.Sprintf(" Its whole past is %s; --past shows it.", extent(h, past))
	}
	return chain, summary
}

func inOrder(h *history.History, entries []int) []int {
	wanted := make([]bool, h.Len())
	for _, i := range entries {
		wanted[i] = true
	}
	return slices.DeleteFunc(h.Order(), func(i int) bool { return !wanted[i] })
}

// extent writes "5 entries of 2 processes".
func extent(h *history.History, entries []int) string {
	if len(entries) == 0 {
		return "no entry"
	}
	processes := map[string]bool{}
	for _, i := range entries {
		processes[h.Record(i).Process] = true
	}
	return counted(len(entries), "entry", "entries") + " of " + counted(len(processes), "process", "processes")
}

// messages counts the steps of a path that go from one process to another.
func messages(h *history.History, path []int) int {
	count := 0
	for at := 1; at < len(path); at++ {
		if h.Record(path[at]).Process != h.Record(path[at-1]).Process {
			count++
		}
	}
	return count
}
