package logfile

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/scenario"
)

var (
	scenarioLayout = layout{"a scenario", (*file).readScenario}
	classicLayout  = layout{"the classic format", (*file).readClassic}
)

// detect finds the layout of lines, or returns nil. A log may begin after any
// amount of other text, so the first stretch that shows a layout decides.
func (f *file) detect(lines []line) *layout {
	if f.options.Scenario {
		return &scenarioLayout
	}
	for sample := range slices.Chunk(lines, sampleSize) {
		if found := f.detectIn(sample); found != nil {
			return found
		}
	}
	if f.service == "" && isScenario(lines[:min(len(lines), sampleSize)]) {
		return &scenarioLayout
	}
	// Lines that were meant as Loggy's get their reasons from its reader.
	if slices.ContainsFunc(lines, func(l line) bool { return meantAsEntry(l.text) }) {
		return &nativeLayout
	}
	if slices.ContainsFunc(lines, func(l line) bool { return bytes.HasPrefix(l.text, []byte("log: [{")) }) {
		return &classicLayout // with every vector wrapped over several lines
	}
	return nil
}

// isScenario allows for a title and remarks, but not for a text that only quotes a row.
func isScenario(sample []line) bool {
	const remarksARow = 4
	rows, remarks := 0, 0
	for _, l := range sample {
		if scenario.IsRow(string(l.text)) {
			rows++
		} else if l.text[0] != '#' {
			remarks++
		}
	}
	return rows > 0 && remarks <= remarksARow*(rows+1)
}

func (f *file) detectIn(sample []line) *layout {
	var native, classic, text, bare, inline int
	var objects []object
	given := f.options.Fields != Fields{}
	clocked := false // some line of Loggy's has a logical time or a cause
	for _, l := range sample {
		l.text = bytes.TrimSpace(l.text)
		if e, err := f.parser.Parse(l.text); err == nil && !given {
			native++
			if clocked = clocked || e.Lamport > 0 || e.Cause.Seq > 0 || len(e.Vector) > 0; !clocked {
				objects = append(objects, flatten(l.text))
			}
		} else if o := flatten(l.text); o != nil {
			objects = append(objects, o)
		} else if _, _, ok := parseClassic(l.text); ok {
			classic++
		} else if _, _, ok := parseText(l.text); ok {
			text++
		} else if _, ok := f.clocks.bare(l.text); ok {
			bare++
		} else if _, ok := f.clocks.inline(l.text, false); ok {
			inline++
		}
	}
	// A tie goes to the clock lines, since their messages may have any shape.
	most := max(native, classic, text, bare, inline)
	if bare > 0 && bare >= most-1 {
		return &twoLineLayout
	}
	if clocked && native == most {
		return &nativeLayout
	}
	fields, fits := f.options.Fields.find(objects, &f.clocks)
	// Lines with Loggy's own names are held to its rules, or their causes would go unread.
	ours := !given && fields.Process == "process" && (fields.Clock == "lamport" || fields.Clock == "vector") && named(objects, "seq") != ""
	switch most = max(most, fits); {
	case most == 0:
		return nil
	case fits == most && ours, fits < most && native == most:
		return &nativeLayout
	case fits == most:
		name := fmt.Sprintf("JSON Lines with the process in %s and the clock in %s", fields.Process, fields.Clock)
		return &layout{name, fields.read}
	case classic == most:
		return &classicLayout
	case text == most:
		return &layout{"Loggy's text", (*file).readText}
	}
	return &layout{"one line an entry, with a vector", (*file).readInline}
}

func (f *file) readScenario(lines []line) error {
	var text []byte
	number := int32(1)
	for _, l := range lines {
		text = append(append(text, bytes.Repeat([]byte("\n"), int(l.number-number))...), l.text...)
		number = l.number
	}
	s, err := scenario.Parse(f.name, string(text))
	if err != nil {
		if found := f.detectIn(lines[:min(len(lines), sampleSize)]); found != nil {
			return fmt.Errorf("%s is a log (%s), not a scenario; loggy order shows its entries with their Lamport times", f.name, found.name)
		}
		return err
	}
	for _, number := range s.Skipped {
		i, _ := slices.BinarySearchFunc(lines, number, func(l line, number int) int { return int(l.number) - number })
		f.stray(lines[i])
	}
	if f.options.Scenario {
		f.records = append(f.records, s.Records...)
		return nil
	}
	// Rows stand side by side, so as a log none of their events is early.
	for _, i := range history.New(s.Records).Order() {
		f.records = append(f.records, s.Records[i])
	}
	return nil
}
