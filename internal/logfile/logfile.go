// Package logfile reads logs in Loggy's formats and in other people's, and
// writes ShiViz's. It finds a format by the shape of the lines, never by a
// file's name, and reports all text that it can give to no entry. It orders
// nothing and judges nothing: that is for package history.
package logfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/history"
)

// DefaultMaxBytes bounds the input, all of which is held in memory.
const DefaultMaxBytes = 4 << 30

// Options say how to read. The zero value finds everything out.
type Options struct {
	Pattern   string // a ShiViz expression with the groups host, clock and event
	Delimiter string // a ShiViz expression for the lines between runs
	Fields    Fields
	Scenario  bool   // take the text for a scenario, whatever its shape, and keep it row by row
	Encoding  string // of text without a byte-order mark, such as shift_jis
	MaxBytes  int64  // of all input together, unpacked; 0 means DefaultMaxBytes

	// Progress, if set, is told now and then how many lines of a file are read.
	// The total is 0 until they are counted.
	Progress func(file string, done, total int)
}

// Fields name the members of other people's JSON, as paths such as pkt.vc.
// One that is empty is found out.
type Fields struct {
	Process, Clock, Seq, Message, Time, Level string
}

// Log is all that was read. It has at least one run.
type Log struct {
	Runs     []Run
	Formats  []string // in words, each once
	Warnings []Warning
}

// Run is one execution. Most logs hold one, without a name.
type Run struct {
	Name    string
	Records []history.Record // in the order of the input
}

// Warning is about text that became no entry, or not as it stood.
type Warning struct {
	Place history.Place // with line 0 for a whole file
	Last  int           // the last line that it is about
	Text  string        // may hold the file's text, unescaped
	Lost  bool          // an entry seems to have been there, so the log is not whole
}

func (w Warning) String() string {
	switch {
	case w.Place.Line == 0:
		return w.Place.File + ": " + w.Text
	case w.Last > w.Place.Line:
		return fmt.Sprintf("%v-%d: %s", w.Place, w.Last, w.Text)
	}
	return w.Place.String() + ": " + w.Text
}

// Read reads one log, which may be gzipped. It touches no disk: name only
// labels the places.
func Read(name string, in io.Reader, options Options) (*Log, error) {
	return ReadAll(func(yield func(string, io.Reader) bool) { yield(name, in) }, options)
}

// ReadAll reads several named inputs as one log, as Open does with files.
func ReadAll(inputs iter.Seq2[string, io.Reader], options Options) (*Log, error) {
	r, err := newReader(options)
	if err != nil {
		return nil, err
	}
	for name, in := range inputs {
		if err := r.read(name, in, 0); err != nil {
			return nil, err
		}
	}
	return r.finish()
}

// Choose returns the run with a number, counted from 1, or a name. The empty
// choice is the first run.
func (l *Log) Choose(choice string) (Run, error) {
	if choice == "" {
		return l.Runs[0], nil
	}
	if number, err := strconv.Atoi(choice); err == nil && number >= 1 && number <= len(l.Runs) {
		return l.Runs[number-1], nil
	}
	if i := slices.IndexFunc(l.Runs, func(run Run) bool { return strings.EqualFold(run.Name, choice) }); i >= 0 {
		return l.Runs[i], nil
	}
	return Run{}, fmt.Errorf("the log has no run %q; it has %s", choice, l.RunNames())
}

// RunNames lists the runs for a user to choose from.
func (l *Log) RunNames() string {
	const most = 10
	var names []string
	for i, run := range l.Runs[:min(len(l.Runs), most)] {
		if names = append(names, strconv.Itoa(i+1)); run.Name != "" {
			names[i] += fmt.Sprintf(" (%q)", run.Name)
		}
	}
	if len(l.Runs) > most {
		names = append(names, fmt.Sprintf("and so on to %d", len(l.Runs)))
	}
	return strings.Join(names, ", ")
}

func (r *reader) finish() (*Log, error) {
	for i := range r.log.Runs {
		complete(r.log.Runs[i].Records)
	}
	if len(r.log.Runs) > 0 {
		return &r.log, nil
	}
	advice := "Loggy knows JSON Lines, its own text, the classic format, GoVector and ShiViz logs, and scenarios. " +
		"Describe other text with --pattern, and other JSON with --process-field and --clock-field. " +
		"A log needs Lamport times, vectors or causes: wall times alone do not show what caused what"
	if r.options.Pattern != "" {
		advice = "--pattern must match each entry, with a clock such as {\"a\":1} that counts the entry's own host, " +
			"or one such as [1,0] if the hosts are numbered, as P1 and P2 are"
	}
	if len(r.log.Warnings) == 0 {
		return nil, errors.New("found no entries: there is no file to read")
	}
	first := r.log.Warnings[max(slices.IndexFunc(r.log.Warnings, func(w Warning) bool { return w.Lost }), 0)]
	if first.Place.Line == 0 {
		return nil, fmt.Errorf("found no entries: %v", first)
	}
	return nil, fmt.Errorf("found no entries: %v\n%s", first, advice)
}
