package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/diagram"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/viewer"
)

type diagramFlags struct {
	in     *inputFlags
	output string
	part   diagram.Part
	last   settings.Count
	times  diagram.Times
}

func newDiagramCommand() *cobra.Command {
	var f diagramFlags
	cmd := &cobra.Command{
		Use:   "diagram FILE... -o OUT.svg|OUT.html",
		Short: "Draw a log or a scenario, as a picture or as a page of its own",
		Long: `Draw a space-time diagram: a line for each process, a dot for each entry with
its times, and an arrow for each message. It reads all that 'loggy order' reads,
scenarios included.

With -o OUT.html it writes the interactive page instead, as one file that opens
offline. Without -o, the picture goes to standard output.`,
		Example: `  echo 'P1: 0 0 0 0 23
  P2: 0 13 0' | loggy diagram - -o lab.svg
  loggy diagram app.jsonl --range 100-150 --times lamport -o part.svg
  loggy diagram app.jsonl --past john:12 --last 40 -o why.svg
  loggy diagram app.jsonl -o report.html`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "-", "the `file` to write: .svg or .html")
	flags.Var(&f.times, "times", "label with lamport, vector or both (default both, and lamport past 6 processes)")
	flags.Var(&f.part.Range, "range", "only these records of the ordered log, by n")
	flags.StringVar(&f.part.Past, "past", "", "only this `entry` and its causes")
	flags.Var(&f.last, "last", "only this many records, the last of what is left")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("times", cobra.FixedCompletions([]string{"lamport", "vector", "both"}, cobra.ShellCompDirectiveNoFileComp)))
	f.in = addInputFlags(cmd)
	return cmd
}

func (f *diagramFlags) run(cmd *cobra.Command, paths []string) error {
	draw := f.picture
	switch extension := strings.ToLower(filepath.Ext(f.output)); {
	case extension == ".html" || extension == ".htm":
		draw = offlinePage
	case f.output == "-" && isTerminal(cmd.OutOrStdout()):
		return wrongUse(cmd, errors.New("name a file to write, with -o OUT.svg or -o OUT.html"))
	case f.output != "-" && extension != ".svg":
		return wrongUse(cmd, fmt.Errorf("cannot write %q: the name must end in .svg or .html", f.output))
	}
	doc, err := loadDocument(cmd, f.in, paths)
	if err != nil {
		return err
	}
	f.part.Last = int(f.last)
	if doc.Records, err = f.part.Of(doc.History); err != nil {
		return safeError{err}
	}
	// Drawing first leaves an older file alone when the log cannot be drawn.
	drawn, err := draw(doc)
	if err != nil {
		return err
	}
	if f.output == "-" {
		_, err = cmd.OutOrStdout().Write(drawn)
		return err
	}
	return os.WriteFile(f.output, drawn, 0o666)
}

func (f *diagramFlags) picture(doc *viewer.Document) ([]byte, error) {
	svg, err := diagram.SVG(doc.History, doc.Records, f.times)
	if errors.Is(err, diagram.ErrTooLarge) {
		err = fmt.Errorf("%w\nNarrow it with --range 1-50, --past ENTRY or --last 50, or write all of it as a page with -o OUT.html", err)
	}
	return svg, err
}

func offlinePage(doc *viewer.Document) ([]byte, error) {
	var html bytes.Buffer
	err := doc.WriteHTML(&html)
	return html.Bytes(), err
}
