package render

import (
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rivo/uniseg"

	"github.com/loggy/loggy/internal/entry"
)

// A style is a terminal's escape sequence.
type style string

const (
	plain  style = ""
	reset  style = "\x1b[0m"
	dim    style = "\x1b[2m"
	red    style = "\x1b[1;31m"
	yellow style = "\x1b[1;33m"
)

// processStyles leaves out red and yellow, which mean trouble.
var processStyles = [...]style{
	"\x1b[36m", "\x1b[32m", "\x1b[35m", "\x1b[94m", "\x1b[38;5;172m", "\x1b[38;5;141m", "\x1b[38;5;37m", "\x1b[38;5;168m",
}

// maxStyled bounds the services whose colour is remembered.
const maxStyled = 4096

// A column grows to its widest cell, since a live log cannot look ahead. A
// cell wider than limit overflows and leaves the column as it is.
type column struct {
	width, limit int
	right        bool
}

// textLayout is the state that keeps lines aligned.
type textLayout struct {
	colour                           bool
	n, time, level, id, lamport, msg column
	styles                           map[string]style
}

func newTextLayout(colour bool) textLayout {
	return textLayout{
		colour:  colour,
		n:       column{width: 4, limit: 16, right: true},
		time:    column{limit: 30},
		level:   column{limit: 8},
		id:      column{width: 10, limit: 40},
		lamport: column{limit: 10},
		msg:     column{width: 10, limit: 32},
		styles:  map[string]style{},
	}
}

func (t *textLayout) append(dst []byte, e entry.Entry, body entry.Body, level slog.Level, early bool) []byte {
	if e.N > 0 {
		dst = t.cell(dst, &t.n, dim, strconv.FormatUint(e.N, 10))
	}
	if e.Kind == entry.Gap {
		return t.appendGap(dst, e)
	}
	dst = t.cell(dst, &t.time, dim, timeOfDay(body.Time))
	if body.Level != "" {
		t.level.width = max(t.level.width, len("ERROR"))
	}
	dst = t.cell(dst, &t.level, levelStyle(level), body.Level)
	dst = t.cell(dst, &t.id, t.processStyle(e.Process), e.String())
	lamport := ""
	if e.Lamport > 0 {
		lamport = "L" + strconv.FormatUint(uint64(e.Lamport), 10)
		t.lamport.width = max(t.lamport.width, len("L999"))
	}
	dst = t.cell(dst, &t.lamport, dim, lamport)

	switch e.Kind {
	case entry.Send:
		dst = append(dst, "→ "...)
	case entry.Receive:
		dst = append(dst, "← "...)
	default:
		dst = append(dst, "  "...)
	}
	dst = t.cell(dst, &t.msg, plain, body.Msg)
	for f := range Attributes(body) {
		dst = append(appendValue(t.styled(dst, dim, f.Key+"="), f), ' ')
	}
	if e.Cause.Seq > 0 {
		dst = append(t.styled(dst, t.processStyle(e.Cause.Process), "("+e.Cause.String()+")"), ' ')
	}
	if e.Late {
		dst = append(t.styled(append(dst, ' '), yellow, "<< LATE"), ' ')
	}
	if early {
		dst = t.styled(append(dst, ' '), red, "<< EARLY")
	}
	for dst[len(dst)-1] == ' ' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

func (t *textLayout) appendGap(dst []byte, e entry.Entry) []byte {
	text := fmt.Sprintf("-------- GAP: gave up on %s:%d --------", e.Process, e.From)
	if e.To > e.From {
		text = fmt.Sprintf("-------- GAP: gave up on %s:%d to %d, %d entries --------", e.Process, e.From, e.To, e.To-e.From+1)
	}
	return t.styled(dst, red, text)
}

// cell takes no room for a column that has been empty so far.
func (t *textLayout) cell(dst []byte, c *column, s style, text string) []byte {
	width := widthOf(text)
	if width <= c.limit {
		c.width = max(c.width, width)
	}
	if c.width == 0 && text == "" {
		return dst
	}
	if c.right {
		return pad(t.styled(pad(dst, c.width-width), s, text), 2)
	}
	return pad(t.styled(dst, s, text), max(c.width-width, 0)+2)
}

func (t *textLayout) styled(dst []byte, s style, text string) []byte {
	if !t.colour || s == plain || text == "" {
		return appendSafe(dst, text)
	}
	return append(appendSafe(append(dst, s...), text), reset...)
}

// processStyle deals colours out in turn, so that the first services differ.
func (t *textLayout) processStyle(process string) style {
	if !t.colour {
		return plain
	}
	service := entry.Service(process)
	s, ok := t.styles[service]
	if !ok {
		if len(t.styles) == maxStyled {
			clear(t.styles)
		}
		s = processStyles[len(t.styles)%len(processStyles)]
		t.styles[service] = s
	}
	return s
}

func levelStyle(level slog.Level) style {
	switch {
	case level >= slog.LevelError:
		return red
	case level >= slog.LevelWarn:
		return yellow
	case level < slog.LevelInfo:
		return dim
	}
	return plain
}

// timeOfDay puts all times into the reader's zone, so that they compare.
func timeOfDay(text string) string {
	if text == "" {
		return ""
	}
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return text
	}
	return t.Local().Format("15:04:05.000")
}

// appendValue quotes a string that could be taken for more than one value.
func appendValue(dst []byte, f entry.Field) []byte {
	text := f.Text()
	if f.Value[0] == '"' && (text == "" || strings.ContainsAny(text, ` ="`)) {
		return strconv.AppendQuote(dst, text)
	}
	return appendSafe(dst, text)
}

func widthOf(text string) int {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c >= utf8.RuneSelf-1 {
			return uniseg.StringWidth(Safe(text))
		}
	}
	return len(text)
}

func pad(dst []byte, spaces int) []byte {
	dst = slices.Grow(dst, max(spaces, 0))
	for range spaces {
		dst = append(dst, ' ')
	}
	return dst
}
