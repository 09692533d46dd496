// Package render prints records as text, JSON Lines or the classic format, one
// line each, whatever they hold. It orders nothing and knows nothing of NATS.
package render

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"

	"github.com/loggy/loggy/internal/entry"
)

// writeAt is the size at which a long run of lines is written out.
const writeAt = 64 << 10

// Printer writes records. Each call writes all that it was given, in whole
// lines. It is not safe for concurrent use.
type Printer struct {
	w       io.Writer
	options Options
	least   slog.Level
	text    textLayout
	parser  entry.Parser
	out     []byte
	hidden  int
}

// New returns a printer to w.
func New(w io.Writer, options Options) *Printer {
	return &Printer{
		w:       w,
		options: options,
		least:   options.Level.in(options.Format),
		text:    newTextLayout(options.Colour),
	}
}

// Print writes the records that pass the level and the filter.
func (p *Printer) Print(records ...entry.Entry) error {
	for _, e := range records {
		if err := p.add(e); err != nil {
			return err
		}
	}
	return p.flush()
}

// Lines prints records given as JSON Lines, as a logger's output gives them.
func (p *Printer) Lines(lines []byte) error {
	if p.options.Early == nil {
		switch {
		case p.options.Format == Off:
			return nil
		case p.verbatim():
			p.out = appendSafeJSON(p.out, lines)
			return p.flush()
		}
	}
	for line := range bytes.Lines(lines) {
		e, err := p.parser.Parse(line)
		if err != nil {
			return fmt.Errorf("print a record: %w", err)
		}
		if err := p.add(e); err != nil {
			return err
		}
	}
	return p.flush()
}

// Hidden counts the entries that only their level kept from being printed.
func (p *Printer) Hidden() int { return p.hidden }

// Shows tells whether e passes the level and the filter.
func (p *Printer) Shows(e entry.Entry) bool {
	body := e.Body()
	level, _ := parseLevel(body.Level)
	return p.options.Filter.keeps(e, body) && !p.hides(e, level)
}

func (p *Printer) hides(e entry.Entry, level slog.Level) bool {
	return level < p.least && e.Kind != entry.Gap
}

// verbatim tells whether every line goes out as it is, so none need be decoded.
func (p *Printer) verbatim() bool {
	return p.options.Format == JSON && p.least == allLevels && p.options.Filter.empty()
}

func (p *Printer) add(e entry.Entry) error {
	early := p.options.Early != nil && p.options.Early(e)
	if p.options.Format == Off {
		return nil
	}
	var body entry.Body
	if !p.verbatim() {
		body = e.Body()
	}
	if !p.options.Filter.keeps(e, body) {
		return nil
	}
	level, _ := parseLevel(body.Level)
	if p.hides(e, level) {
		p.hidden++
		return nil
	}
	switch p.options.Format {
	case JSON:
		start := len(p.out)
		if p.out = e.AppendJSON(p.out); mayBeUnsafe(p.out[start:]) {
			p.out = appendSafeJSON(p.out[:start], bytes.Clone(p.out[start:]))
		}
	case Classic:
		p.out = appendClassic(p.out, e, body, p.options.Clock)
	default:
		p.out = p.text.append(p.out, e, body, level, early)
	}
	if p.out = append(p.out, '\n'); len(p.out) >= writeAt {
		return p.flush()
	}
	return nil
}

func (p *Printer) flush() error {
	if len(p.out) == 0 {
		return nil
	}
	_, err := p.w.Write(p.out)
	if p.out = p.out[:0]; err != nil {
		return fmt.Errorf("print the log: %w", err)
	}
	return nil
}
