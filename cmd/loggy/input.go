package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
)

// maxWarnings is how many warnings of one sort are printed without --all.
const maxWarnings = 10

// inputFlags are the flags of every command that reads finished logs.
type inputFlags struct {
	options logfile.Options
	run     string
	all     bool
	log     *logfile.Log // what was last read
}

func addInputFlags(cmd *cobra.Command) *inputFlags {
	in := &inputFlags{}
	flags := cmd.Flags()
	flags.StringVar(&in.options.Pattern, "pattern", "", "a ShiViz `expression` with the groups host, clock and event")
	flags.StringVar(&in.options.Delimiter, "delimiter", "", "a ShiViz `expression` for the line between runs (default: === name ===)")
	flags.StringVar(&in.run, "run", "", "which `run` of a log with several, by number or name")
	flags.StringVar(&in.options.Encoding, "encoding", "", "the code page's `name`, such as shift_jis, for text that is not Unicode")
	flags.BoolVar(&in.all, "all", false, "print every warning and finding, not only the first of each kind")
	fields := &in.options.Fields
	flags.StringVar(&fields.Process, "process-field", "", "in other JSON, the `path` of the process's name")
	flags.StringVar(&fields.Clock, "clock-field", "", "in other JSON, the `path` of the vector or Lamport time, such as pkt.vc")
	flags.StringVar(&fields.Seq, "seq-field", "", "in other JSON, the `path` of the process's own count")
	flags.StringVar(&fields.Message, "message-field", "", "in other JSON, the `path` of the message")
	flags.StringVar(&fields.Time, "time-field", "", "in other JSON, the `path` of the wall time")
	flags.StringVar(&fields.Level, "level-field", "", "in other JSON, the `path` of the level")
	return in
}

// load reads the chosen run of the logs at paths, and warns of all that is wrong with it.
func (in *inputFlags) load(cmd *cobra.Command, paths []string) (*history.History, error) {
	log, err := in.read(cmd, paths)
	if err != nil {
		return nil, err
	}
	run, err := log.Choose(in.run)
	if err != nil {
		return nil, fmt.Errorf("--run: %w", err)
	}
	if in.run == "" && len(log.Runs) > 1 {
		warn(cmd, "the log has several runs, and this is the first; choose with --run from "+log.RunNames())
	}
	progress := startProgress(cmd, "linking entries")
	h := history.New(run.Records)
	flaws := h.Flaws()
	progress.stop()
	in.eachFinding(flaws, func(f history.Finding) { warn(cmd, f.Place.String()+": "+f.Text()) }, func(more string) { warn(cmd, more) })
	return h, nil
}

// read reads the logs at paths, or standard input if there are none, and
// warns of the text that became no entry.
func (in *inputFlags) read(cmd *cobra.Command, paths []string) (*logfile.Log, error) {
	if len(paths) == 0 {
		if typing(cmd) {
			return nil, wrongUse(cmd, errors.New("name a file or a folder, or - for standard input"))
		}
		paths = []string{"-"}
	}
	what := "reading"
	if file, ok := cmd.InOrStdin().(*os.File); slices.Contains(paths, "-") && (!ok || mayReachTerminal(file)) {
		what = "" // whoever feeds us may be using the terminal
	}
	progress := startProgress(cmd, what)
	options := in.options
	options.Progress = func(file string, done, total int) { progress.show("reading "+render.Safe(file), done, total) }
	log, err := logfile.Open(paths, cmd.InOrStdin(), options)
	if progress.stop(); err != nil {
		return nil, safeError{explainMissing(cmd, err)}
	}
	in.log = log
	// Lost entries have a count of their own, so that chatter cannot hide them.
	printed, hidden := map[bool]int{}, 0
	for _, w := range log.Warnings {
		if printed[w.Lost]++; printed[w.Lost] <= maxWarnings || in.all {
			warn(cmd, w.String())
		} else {
			hidden++
		}
	}
	if hidden > 0 {
		warn(cmd, fmt.Sprintf("%d more about the text that was read; --all lists them", hidden))
	}
	return log, nil
}

// explainMissing adds to the error for a file that is not there, if the
// argument was probably not meant as a log.
func explainMissing(cmd *cobra.Command, err error) error {
	missing, ok := errors.AsType[*fs.PathError](err)
	if !ok || !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	switch name, extension := cmd.Name(), filepath.Ext(missing.Path); {
	case name == "diagram" && (extension == ".svg" || extension == ".html"):
		return fmt.Errorf("%w; to write it, put -o before it", err)
	case (name == "why" || name == "relate") && extension == "":
		return fmt.Errorf("%w; the files come first, and an entry is one word such as john:12: %s", err, cmd.UseLine())
	}
	return err
}

// eachFinding gives show the first findings of each kind, or all with --all,
// and gives more a sentence about the rest.
func (in *inputFlags) eachFinding(report history.Report, show func(history.Finding), more func(string)) {
	for rest := report.Findings; len(rest) > 0; {
		fault := rest[0].Fault
		count, shown := report.Count(fault), report.Count(fault)
		// Early entries are what a check is asked for, so each is named.
		if !in.all && fault != history.Early && count > maxWarnings+1 {
			shown = maxWarnings
		}
		for _, f := range rest[:shown] {
			show(f)
		}
		if shown < count {
			more(fmt.Sprintf("%d more of the kind %q; --all lists them", count-shown, fault))
		}
		rest = rest[count:]
	}
}

// typing tells whether standard input is a terminal.
func typing(cmd *cobra.Command) bool {
	file, ok := cmd.InOrStdin().(*os.File)
	return ok && isTerminal(file)
}

func warn(cmd *cobra.Command, text string) {
	fmt.Fprintln(cmd.ErrOrStderr(), "loggy: warning:", render.Safe(text))
}

// safeError is an error that may quote a file, made safe for a terminal.
type safeError struct{ error }

func (e safeError) Unwrap() error { return e.error }

func (e safeError) Error() string {
	lines := strings.Split(e.error.Error(), "\n")
	for i, line := range lines {
		lines[i] = render.Safe(line)
	}
	return strings.Join(lines, "\n")
}
