package main

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
)

func newCheckCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check FILE...",
		Short: "Tell whether a log is in causal order and whole",
		Long: `Tell whether a log is in causal order and whole.

It names each entry that stands before one of its causes, and reports missing
entries, cycles, stamps that break the clock rules, repeats, restarts, and wall
clocks that contradict causality. The last three leave the exit code at 0.

Several files count as one, in the order given. Of a log with several runs it
checks each, unless --run chooses one.`,
		Example: `  loggy check app.log
  loggy demo --clock none --for 5s --json | loggy check -
  loggy check app.log --json | jq .early`,
	}
	in := addInputFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object for each run")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		log, err := in.read(cmd, paths)
		if err != nil {
			return err
		}
		runs := log.Runs
		if in.run != "" {
			run, err := log.Choose(in.run)
			if err != nil {
				return fmt.Errorf("--run: %w", err)
			}
			runs = []logfile.Run{run}
		}
		out, sound := bufio.NewWriter(cmd.OutOrStdout()), true
		for i, run := range runs {
			progress := startProgress(cmd, "checking")
			v := judge(log, run)
			progress.stop()
			if sound = sound && v.OK; asJSON {
				err = v.printJSON(out, in)
			} else {
				if len(runs) > 1 {
					fmt.Fprintf(out, "%s== run %d: %s\n", strings.Repeat("\n", min(i, 1)), i+1, render.Safe(run.Name))
				}
				v.printText(out, in)
			}
			if err != nil {
				return err
			}
			// A reader that has gone, as head does, does not turn a no into a yes.
			if err := out.Flush(); err != nil && (sound || !closedPipe(err)) {
				return fmt.Errorf("print the findings: %w", err)
			}
		}
		if !sound {
			return errNo
		}
		return nil
	}
	return cmd
}

// verdict is the answer for one run.
type verdict struct {
	OK         bool      `json:"ok"`
	Run        string    `json:"run,omitempty"`
	Entries    int       `json:"entries"`
	Processes  int       `json:"processes"`
	Early      int       `json:"early"`
	Missing    uint64    `json:"missing"`
	Unreadable int       `json:"unreadable"`
	Unsorted   int       `json:"unsorted"`
	Cycles     int       `json:"cycles"`
	Conflicts  int       `json:"conflicts"`
	BadStamps  int       `json:"bad_stamps"`
	Repeats    int       `json:"repeats"`
	Restarts   int       `json:"restarts"`
	Late       int       `json:"late"`
	Skewed     int       `json:"skewed"`
	Skew       float64   `json:"skew_seconds"`
	Formats    []string  `json:"formats"`
	Findings   []finding `json:"findings"`

	report      history.Report
	lamportOnly bool
}

type finding struct {
	Kind string `json:"kind"`
	history.Place
	Text string `json:"text"`
}

func judge(log *logfile.Log, run logfile.Run) verdict {
	h := history.New(run.Records)
	r := h.Check()
	v := verdict{
		Run: run.Name, Entries: r.Entries, Processes: r.Processes, Early: r.Count(history.Early), Missing: r.Missing,
		Unsorted: r.Count(history.Unsorted), Cycles: r.Count(history.Cycle), Conflicts: r.Count(history.Conflict),
		BadStamps: r.Count(history.BadStamp), Repeats: r.Count(history.Repeat), Restarts: r.Count(history.Restart),
		Late: r.Late, Skewed: r.Skewed, Skew: r.Skew.Seconds(), Formats: log.Formats, Findings: []finding{},
		report: r, lamportOnly: h.LamportOnly(),
	}
	for _, w := range log.Warnings {
		if w.Lost {
			v.Unreadable++
		}
	}
	v.OK = r.Sound() && v.Unreadable == 0
	return v
}

func (v verdict) printJSON(out io.Writer, in *inputFlags) error {
	listed := map[history.Fault]int{}
	for _, f := range v.report.Findings {
		if listed[f.Fault]++; in.all || listed[f.Fault] <= maxWarnings {
			v.Findings = append(v.Findings, finding{f.Fault.String(), f.Place, f.Text()})
		}
	}
	return printObject(out, v)
}

func (v verdict) printText(out io.Writer, in *inputFlags) {
	in.eachFinding(v.report, func(f history.Finding) {
		fmt.Fprintln(out, render.Safe(f.Place.String()+": "+f.Fault.String()+": "+f.Text()))
	}, func(more string) { fmt.Fprintln(out, more) })
	if len(v.report.Findings) > 0 {
		fmt.Fprintln(out)
	}
	counts := []string{fmt.Sprintf("%d early, %d missing", v.Early, v.Missing)}
	for _, c := range [...]struct {
		n         int
		one, many string
	}{
		{v.Unreadable, "unreadable", "unreadable"}, {v.Unsorted, "out of Lamport order", "out of Lamport order"},
		{v.Cycles, "cycle", "cycles"}, {v.Conflicts, "conflict", "conflicts"}, {v.BadStamps, "bad stamp", "bad stamps"},
		{v.Repeats, "repeat", "repeats"}, {v.Restarts, "restart", "restarts"}, {v.Late, "late", "late"},
	} {
		if c.n > 0 {
			counts = append(counts, counted(c.n, c.one, c.many))
		}
	}
	fmt.Fprintf(out, "%s of %s (%s): %s\n", counted(v.Entries, "entry", "entries"), counted(v.Processes, "process", "processes"),
		render.Safe(strings.Join(v.Formats, "; ")), strings.Join(counts, ", "))
	if v.Skewed > 0 {
		fmt.Fprintf(out, "Wall clocks put %s before a cause; the least skew that explains it is %v.\n", counted(v.Skewed, "entry", "entries"), v.report.Skew)
	}
	if v.lamportOnly {
		fmt.Fprintln(out, lamportOnlyNote)
	}
	fmt.Fprintln(out, v.sentence())
}

const lamportOnlyNote = "The log has only Lamport times, which do not say who sent what to whom."

func (v verdict) sentence() string {
	order, whole := "in causal order", " and whole"
	switch {
	case v.Cycles > 0:
		order = "in no causal order, since it has a cycle,"
	case v.Early > 0:
		order = "not in causal order"
	case v.Unsorted > 0:
		order = "not in Lamport order"
	case v.Late > 0:
		order = "in causal order, but for the entries that came after their gaps,"
	}
	disorder := v.Cycles+v.Early+v.Unsorted > 0
	switch incomplete := v.Missing > 0 || v.Unreadable > 0; {
	case incomplete && disorder:
		whole = " and not whole"
	case incomplete:
		whole = " but not whole"
	case disorder:
		order, whole = strings.TrimSuffix(order, ","), ""
	}
	text := "The log is " + order + whole + "."
	if v.Conflicts+v.BadStamps > 0 {
		text += " Its clocks contradict themselves."
	}
	if disorder && v.Cycles == 0 {
		text += " Use loggy order to put it in order."
	}
	return text
}
