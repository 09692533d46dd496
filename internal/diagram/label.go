package diagram

import (
	"errors"
	"strconv"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/render"
)

// Times says which times label an entry. The zero value is both for up to
// vectorsUpTo processes, and Lamport times for more or for a log that has
// nothing else. It is a pflag.Value.
type Times string

// The choices of Times.
const (
	Lamport Times = "lamport"
	Vector  Times = "vector"
	Both    Times = "both"
)

const vectorsUpTo = 6

// Set reads a choice.
func (t *Times) Set(text string) error {
	if choice := Times(text); choice == Lamport || choice == Vector || choice == Both {
		*t = choice
		return nil
	}
	return errors.New("must be lamport, vector or both")
}

func (t Times) String() string { return string(t) }

// Type names the value in a command's help.
func (Times) Type() string { return "KIND" }

// Text is set in a monospace font, so its width is known without the font.
const (
	fontSize   = 12
	cellWidth  = 7.4 // a little over that of the common fonts
	lineHeight = 15

	messageCells = 28
	nameCells    = 32
)

func textWidth(text string) float64 { return cellWidth * float64(uniseg.StringWidth(text)) }

// fit makes a user's text one line of at most so many cells. It cuts the
// middle, since names and messages that differ mostly differ at their ends.
func fit(text string, cells int) string {
	text = render.Safe(strings.TrimSpace(text))
	width := uniseg.StringWidth(text)
	if width <= cells {
		return text
	}
	var head, tail strings.Builder
	headCells := 2 * (cells - 1) / 3
	at := 0
	for letters := uniseg.NewGraphemes(text); letters.Next(); at += letters.Width() {
		switch {
		case at+letters.Width() <= headCells:
			head.WriteString(letters.Str())
		case width-at <= cells-1-headCells:
			tail.WriteString(letters.Str())
		}
	}
	return head.String() + "…" + tail.String()
}

func vectorText(v clock.Vector, processes []string) string {
	counts := make([]string, len(processes))
	for i, process := range processes {
		counts[i] = strconv.FormatUint(v[process], 10)
	}
	return "(" + strings.Join(counts, ",") + ")"
}

// label is the text at one dot: its times, and under them its message.
type label struct {
	lamport, vector, message string
}

func (l label) times() string { return strings.TrimSpace(l.lamport + " " + l.vector) }

func (l label) width() float64 { return max(textWidth(l.times()), textWidth(l.message)) }

func (l label) height() float64 {
	if l.message == "" {
		return lineHeight
	}
	return 2 * lineHeight
}
