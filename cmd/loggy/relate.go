package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/render"
)

func newRelateCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "relate FILE... A B",
		Short: "Tell whether one entry happened before another",
		Long: `Tell whether entry A happened before or after entry B, or neither. It shows
both stamps, and the path from the cause to the effect by the fewest messages.

An entry is process:seq, as loggy order prints it. Every answer has exit code 0.`,
		Example: `  loggy relate app.log cart:4 payment:12
  loggy relate app.log cart:4 payment:12 --json | jq -r .relation`,
	}
	in := addInputFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object, whose relation is before, after, concurrent or same")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) < 3 {
			return wrongUse(cmd, errors.New("name a log and two entries, as in: loggy relate app.log john:12 paul:3"))
		}
		h, err := in.load(cmd, args[:len(args)-2])
		if err != nil {
			return err
		}
		a, errA := h.Find(args[len(args)-2])
		b, errB := h.Find(args[len(args)-1])
		if err := errors.Join(errA, errB); err != nil {
			return safeError{err}
		}
		r := relate(h, a, b)
		if asJSON {
			return printObject(cmd.OutOrStdout(), r)
		}
		return r.printText(cmd, h)
	}
	return cmd
}

// relation is how A stands to B.
type relation struct {
	Relation string     `json:"relation"`
	A        stamps     `json:"a"`
	B        stamps     `json:"b"`
	Path     []entry.ID `json:"path"`
	Note     string     `json:"note,omitempty"`

	relation clock.Relation
	path     []int
}

type stamps struct {
	entry.ID
	Lamport clock.Lamport `json:"lamport"`
	Vector  clock.Vector  `json:"vector"`
	history.Place
}

func relate(h *history.History, a, b int) relation {
	stampsOf := func(i int) stamps { return stamps{h.Record(i).ID, h.Lamport(i), h.Vector(i), h.Record(i).Place} }
	r := relation{A: stampsOf(a), B: stampsOf(b), Path: []entry.ID{}}
	r.relation, r.path = h.Relate(a, b)
	r.Relation = r.relation.String()
	for _, i := range r.path {
		r.Path = append(r.Path, h.Record(i).ID)
	}
	low, high := r.A, r.B
	if low.Lamport > high.Lamport {
		low, high = high, low
	}
	switch {
	case r.relation != clock.Concurrent || low.Lamport == high.Lamport:
	case h.LamportOnly():
		r.Note = fmt.Sprintf("%s They show that %v is no cause of %v, but not whether %v is a cause of %v.", lamportOnlyNote, high.ID, low.ID, low.ID, high.ID)
	default:
		r.Note = fmt.Sprintf("The Lamport times (%d and %d) suggest that %v came first, but there is no such order: a smaller Lamport time does not make a cause.",
			low.Lamport, high.Lamport, low.ID)
	}
	return r
}

func (r relation) printText(cmd *cobra.Command, h *history.History) error {
	var text strings.Builder
	say := func(format string, args ...any) { text.WriteString(render.Safe(fmt.Sprintf(format, args...)) + "\n") }
	both := []stamps{r.A, r.B}
	switch r.relation {
	case clock.Same:
		say("%v and %v are the same entry.", r.A.ID, r.B.ID)
		both = both[:1]
	case clock.Concurrent:
		say("%v and %v are concurrent: no chain of messages in the log leads from one to the other.", r.A.ID, r.B.ID)
	default:
		say("%v happened %v %v.", r.A.ID, r.relation, r.B.ID)
	}
	say("")
	width := max(len([]rune(r.A.ID.String())), len([]rune(r.B.ID.String())))
	digits := len(fmt.Sprint(max(r.A.Lamport, r.B.Lamport)))
	for _, s := range both {
		var components []string
		for _, id := range entry.Components(s.Vector) {
			components = append(components, id.String())
		}
		say("  %-*v  Lamport %-*d  vector {%s}  %v", width, s.ID, digits, s.Lamport, strings.Join(components, ", "), s.Place)
	}
	switch count := messages(h, r.path); {
	case r.Note != "":
		say("")
		say("%s", r.Note)
	case count > 0:
		say("")
		say("The path, by %s:", counted(count, "message", "messages"))
	case r.path != nil:
		say("")
		say("The path, within one process:")
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), text.String()); err != nil {
		return fmt.Errorf("print the answer: %w", err)
	}
	return printEntries(cmd, h, r.path, render.Text)
}
