package logfile

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// reader gathers one log from any number of files.
type reader struct {
	options            Options
	pattern, delimiter *expression
	encoding           encoding.Encoding
	room               int64 // bytes that may still be read
	lineCount          int
	parser             entry.Parser
	clocks             clockParser
	log                Log
}

func newReader(options Options) (*reader, error) {
	options.MaxBytes = cmp.Or(options.MaxBytes, DefaultMaxBytes)
	r := &reader{options: options, room: options.MaxBytes}
	var err error
	if options.Pattern != "" {
		if r.pattern, err = compilePattern(options.Pattern); err != nil {
			return nil, fmt.Errorf("--pattern: %w", err)
		}
	}
	if options.Delimiter != "" {
		if r.delimiter, err = compile(options.Delimiter); err != nil {
			return nil, fmt.Errorf("--delimiter: %w", err)
		}
	}
	if options.Encoding != "" {
		if r.encoding, _ = htmlindex.Get(options.Encoding); r.encoding == nil {
			r.encoding, _ = ianaindex.IANA.Encoding(options.Encoding)
		}
		if r.encoding == nil {
			return nil, fmt.Errorf("--encoding: %q is not known; give a name such as windows-1251, cp437, shift_jis or gbk", options.Encoding)
		}
	}
	return r, nil
}

func (r *reader) warnFile(name, text string, lost bool) {
	r.log.Warnings = append(r.log.Warnings, Warning{Place: history.Place{File: name}, Text: text, Lost: lost})
}

// file is the state of reading one file.
type file struct {
	*reader
	name    string
	total   int // lines; the last is the one after the last line end, so it may be cut off
	done    int
	service string // of the stream in hand
	walls   wallParser
	records []history.Record // of the run in hand
	strays  []line           // not yet reported
}

// layout is a way in which lines make entries.
type layout struct {
	name string
	read func(f *file, lines []line) error
}

func (r *reader) read(name string, in io.Reader, size int64) error {
	data, err := r.load(name, in, size)
	if err != nil {
		return err
	}
	if kind := archiveKind(data); kind != "" {
		r.warnFile(name, "not read: it is a "+kind+" archive; unpack it first", false)
		return nil
	}
	f := &file{reader: r, name: name}
	f.reportProgress()
	warned := len(r.log.Warnings)
	lines, err := f.lines(data)
	if err != nil {
		return err
	}
	if len(lines) == 0 {
		r.warnFile(name, "it is empty", false)
		return nil
	}
	decoded, had := len(r.log.Warnings), r.size()
	for _, s := range byService(lines) {
		if err := f.readStream(s); err != nil {
			return err
		}
	}
	if r.size() > had {
		r.mergeStreams(name)
	} else { // no prefixes, or they are part of the entries
		r.log.Warnings = r.log.Warnings[:decoded]
		if err := f.readStream(stream{lines: lines}); err != nil {
			return err
		}
	}
	if r.size() == had && bytes.IndexByte(data, 0) >= 0 && !utf8.Valid(data) && wideEncoding(data) == nil {
		r.log.Warnings = r.log.Warnings[:warned]
		r.warnFile(name, "not read: it is not text", false)
	}
	slices.SortStableFunc(r.log.Warnings[warned:], func(a, b Warning) int { return cmp.Compare(a.Place.Line, b.Place.Line) })
	return nil
}

// size counts the records of all runs.
func (r *reader) size() int {
	size := 0
	for _, run := range r.log.Runs {
		size += len(run.Records)
	}
	return size
}

// mergeStreams puts the records that a file gave back into the order of its lines.
func (r *reader) mergeStreams(name string) {
	for _, run := range r.log.Runs {
		start := len(run.Records)
		for start > 0 && run.Records[start-1].Place.File == name {
			start--
		}
		slices.SortFunc(run.Records[start:], func(a, b history.Record) int { return cmp.Compare(a.Place.Line, b.Place.Line) })
	}
}

func (f *file) readStream(s stream) error {
	f.service = s.service
	lines, given, delimiter, err := f.readHeader(cutDockerTimes(s.lines))
	if err != nil {
		return err
	}
	if given == nil {
		lines = joinJSON(lines)
		quoteKeys(lines)
	}
	f.walls = wallParser{lines: lines}
	sections, err := f.splitRuns(lines, delimiter)
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	run := 0
	for _, section := range sections {
		if len(section.lines) == 0 {
			continue
		}
		chosen := given
		if chosen == nil {
			chosen = f.detect(section.lines)
		}
		f.records = nil
		if run < len(f.log.Runs) {
			f.records = f.log.Runs[run].Records
		}
		had := len(f.records)
		if chosen == nil {
			f.stray(section.lines...)
		} else if err := chosen.read(f, section.lines); err != nil {
			return err
		}
		if f.reportStrays(); len(f.records) == had {
			continue
		}
		if added := f.records[had:]; run > 0 && delimiter == nil && continues(f.log.Runs[run-1], added) {
			f.log.Runs[run-1].Records = append(f.log.Runs[run-1].Records, added...)
			f.stray(section.title)
			f.reportStrays()
			continue
		}
		if run == len(f.log.Runs) {
			f.log.Runs = append(f.log.Runs, Run{Name: section.name})
		}
		f.log.Runs[run].Records = f.records
		if run++; !slices.Contains(f.log.Formats, chosen.name) {
			f.log.Formats = append(f.log.Formats, chosen.name)
		}
	}
	return nil
}

func (f *file) place(l line) history.Place { return history.Place{File: f.name, Line: int(l.number)} }

// cutOff says whether l is the file's last line and has no end.
func (f *file) cutOff(l line) bool { return int(l.number) == f.total }

// keep adds a record that stands at l.
func (f *file) keep(l line, record history.Record) {
	const progressEvery = 4096
	f.reportStrays()
	record.Place, record.Wall = f.place(l), cmp.Or(record.Wall, l.wall)
	f.records = append(f.records, record)
	if len(f.records)%progressEvery == 0 {
		f.done = max(f.done, int(l.number))
		f.reportProgress()
	}
}

func (f *file) reportProgress() {
	if f.options.Progress != nil {
		f.options.Progress(f.name, f.done, f.total)
	}
}

// stampRoom is left free in an entry, for the Lamport time and the cause that may be added.
const stampRoom = 2 * (entry.MaxName + 64)

// compose adds an entry of another format. One without a seq gets it from complete.
func (f *file) compose(l line, e entry.Entry, body entry.Body, wall int64) {
	counted := e.Seq > 0 || e.Kind == entry.Gap
	e.Seq = max(e.Seq, 1)
	text := entry.Compose(e, body).Line
	if over := len(text) + stampRoom - entry.MaxLine; over > 0 && len(body.Msg) > 0 {
		whole := len(body.Msg)
		for over > 0 && body.Msg != "" {
			body.Msg = strings.ToValidUTF8(body.Msg[:max(len(body.Msg)-over, len(body.Msg)/2)], "")
			text = entry.Compose(e, body).Line
			over = len(text) + stampRoom - entry.MaxLine
		}
		f.warn(l.number, fmt.Sprintf("the message is cut from %d to %d bytes; an entry may have %d in all", whole, len(body.Msg), entry.MaxLine), false)
	}
	parsed, err := f.parser.Parse(text)
	if err != nil {
		f.damaged(l, err)
		return
	}
	if !counted {
		parsed.Seq = 0
	}
	f.keep(l, history.Record{Entry: parsed, Wall: wall, Foreign: true})
}

func (f *file) warn(number int32, text string, lost bool) {
	f.log.Warnings = append(f.log.Warnings, Warning{history.Place{File: f.name, Line: int(number)}, int(number), text, lost})
}

// damaged reports a line that was meant as an entry.
func (f *file) damaged(l line, why error) {
	f.reportStrays()
	if f.cutOff(l) {
		f.warn(l.number, fmt.Sprintf("the last line seems cut off (%v): %s", why, excerpt(l.text)), true)
	} else {
		f.warn(l.number, fmt.Sprintf("not read as an entry (%v): %s", why, excerpt(l.text)), true)
	}
}

// stray notes lines that belong to no entry. Those in a row make one warning.
func (f *file) stray(lines ...line) { f.strays = append(f.strays, lines...) }

func (f *file) reportStrays() {
	if len(f.strays) == 0 {
		return
	}
	first, from := f.strays[0], ""
	if f.service != "" {
		from = " from " + f.service
	}
	text := fmt.Sprintf("this line%s belongs to no entry: %s", from, excerpt(first.text))
	if len(f.strays) > 1 {
		text = fmt.Sprintf("%d lines%s belong to no entry; the first is %s", len(f.strays), from, excerpt(first.text))
	}
	f.log.Warnings = append(f.log.Warnings, Warning{Place: f.place(first), Last: int(f.strays[len(f.strays)-1].number), Text: text})
	f.strays = f.strays[:0]
}

func excerpt(text []byte) string {
	const most = 80
	if text = bytes.TrimSpace(text); len(text) > most {
		return strings.ToValidUTF8(string(text[:most]), "") + "…"
	}
	return string(text)
}

// join returns a message with its further lines.
func join(first []byte, further []line) string {
	text := slices.Clip(first)
	for _, l := range further {
		if len(text) > 0 {
			text = append(text, '\n')
		}
		text = append(text, l.text...)
	}
	return string(text)
}

func textField(key string, value []byte) entry.Field {
	return entry.Field{Key: key, Value: entry.AppendString(nil, string(value))}
}
