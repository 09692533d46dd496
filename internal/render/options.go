package render

import (
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/loggy/loggy/internal/entry"
)

// Options say what a Printer prints, and how. The zero value is plain text.
type Options struct {
	Format Format
	Level  Level
	Filter Filter
	Colour bool
	Clock  string // the time that Classic shows: none, lamport, or else the vector

	// Early, if set, is asked once about every record, printed or not, in
	// order. Text marks those for which it is true.
	Early func(entry.Entry) bool
}

// Colour tells whether w is a terminal whose user wants colour.
func Colour(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(file.Fd()))
}

// Format is a way to print a record. A *Format is a flag's value.
type Format uint8

// The formats.
const (
	Text Format = iota
	JSON
	Classic
	Off
)

var formatNames = []string{"text", "json", "classic", "off"}

func (f Format) String() string { return formatNames[f] }

// Type names the value in help.
func (Format) Type() string { return "format" }

// Set reads a format's name.
func (f *Format) Set(name string) error {
	i := slices.Index(formatNames, strings.ToLower(name))
	if i < 0 {
		return errors.New("must be text, json, classic or off")
	}
	*f = Format(i)
	return nil
}

// Level is the least level to print. The zero value hides what is below info
// in Text, and nothing in other formats. A *Level is a flag's value.
type Level struct {
	name  string
	least slog.Level
}

// allLevels is below every level.
const allLevels = slog.Level(-1 << 31)

func (l Level) String() string { return l.name }

// Type names the value in help.
func (Level) Type() string { return "level" }

// Set reads a level's name.
func (l *Level) Set(name string) error {
	least, ok := parseLevel(name)
	if !ok {
		return errors.New("must be debug, info, warn or error")
	}
	if least == slog.LevelDebug {
		least = allLevels // whoever asks for debug wants trace too
	}
	*l = Level{name, least}
	return nil
}

func (l Level) in(format Format) slog.Level {
	if l.name == "" && format != Text {
		return allLevels
	}
	return l.least
}

// parseLevel knows slog's names and those of other languages' loggers. Any
// other counts as info, so that it is not hidden by default.
func parseLevel(name string) (slog.Level, bool) {
	switch strings.ToUpper(name) {
	case "":
		return slog.LevelInfo, false
	case "TRACE", "VERBOSE", "FINE", "FINER", "FINEST":
		return slog.LevelDebug - 4, true
	case "DEBUG":
		return slog.LevelDebug, true
	case "INFO", "INFORMATION", "NOTICE":
		return slog.LevelInfo, true
	case "WARN", "WARNING":
		return slog.LevelWarn, true
	case "ERR", "ERROR", "SEVERE":
		return slog.LevelError, true
	case "CRIT", "CRITICAL", "ALERT", "EMERG", "FATAL", "PANIC":
		return slog.LevelError + 4, true
	}
	var level slog.Level
	if level.UnmarshalText([]byte(name)) != nil {
		return slog.LevelInfo, false
	}
	return level, true
}
