package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/loggy/loggy/internal/settings"
)

// placeValue is a flag that holds an n.
type placeValue uint64

func (p *placeValue) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 53)
	if err != nil || n == 0 {
		return errors.New("must be a record's n, from 1 up; --since takes a time")
	}
	*p = placeValue(n)
	return nil
}

func (p *placeValue) String() string { return strconv.FormatUint(uint64(*p), 10) }
func (*placeValue) Type() string     { return "n" }

// timeValue is a flag that holds a time, given as one or as how long ago.
type timeValue struct {
	time.Time
	bare bool // it was a number without a unit
}

func (v *timeValue) Set(text string) error {
	t, ok := parseTime(text, time.Now())
	if !ok {
		return errors.New("must be how long ago, such as 10m, or a time such as 15:04, 2026-12-21 or 2026-12-21T10:00:00Z")
	}
	v.Time, v.bare = t, strings.Trim(text, "0123456789") == ""
	return nil
}

func (*timeValue) String() string { return "" }
func (*timeValue) Type() string   { return "time" }

// parseTime takes a time without a zone to be in that of now, and one without
// a date to be the latest that has passed.
func parseTime(text string, now time.Time) (time.Time, bool) {
	var ago settings.Duration
	if ago.Set(text) == nil {
		return now.Add(-ago.Duration), true
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), now.Location()); err == nil {
			return t, true
		}
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		if t, err := time.Parse(layout, text); err == nil {
			t = time.Date(now.Year(), now.Month(), now.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), now.Location())
			if t.After(now) {
				t = t.AddDate(0, 0, -1)
			}
			return t, true
		}
	}
	return time.Time{}, false
}
