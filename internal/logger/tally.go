package logger

import (
	"log/slog"
	"slices"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/stream"
)

// fault is a way in which the broker's streams failed the logger.
type fault uint8

const (
	faultRetention fault = iota
	faultDeleted
	faultFull
	faultCheckpoint
	faultDiverged
)

var (
	faultNames = [...]string{"retention", "deleted", "full", "checkpoint", "diverged"}
	reasons    = [...]entry.Reason{
		entry.NotJSON, entry.MissingField, entry.BadField, entry.OutOfRange,
		entry.TooLong, entry.TooDeep, entry.TooWide, wrongSubject, conflict,
	}
	waitBuckets = [...]time.Duration{
		0, time.Millisecond, 5 * time.Millisecond, 10 * time.Millisecond, 25 * time.Millisecond,
		50 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
		time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute,
	}
)

// counts is what a logger has done since it started. They are plain numbers,
// copied for whoever reads them, to keep atomic operations off each entry's way.
type counts struct {
	received, released, late, repeated, gaps, checkpoints uint64

	rejected [len(reasons)]uint64
	faults   [len(faultNames)]uint64
	waits    [len(waitBuckets) + 1]uint64 // the last is for longer ones
	waited   float64                      // seconds, in all
}

// tally counts what happens, and reports what is wrong at a limited rate.
type tally struct {
	counts
	peak     int // the most entries held since it was last reset
	log      *slog.Logger
	throttle map[string]*rate.Sometimes // by topic; they are few and fixed
}

func newTally(log *slog.Logger) *tally {
	return &tally{log: log, throttle: map[string]*rate.Sometimes{}}
}

// sometimes calls report for the first few events of a topic, then every 10 s.
func (t *tally) sometimes(topic string, report func()) {
	if t.throttle[topic] == nil {
		t.throttle[topic] = &rate.Sometimes{First: 3, Interval: 10 * time.Second}
	}
	t.throttle[topic].Do(report)
}

// fault counts and reports one. The args are keys and their values in turn.
func (t *tally) fault(kind fault, message string, args ...string) {
	t.faults[kind]++
	t.sometimes(message, func() {
		log := t.log
		for pair := range slices.Chunk(args, 2) {
			log = log.With(pair[0], pair[1])
		}
		log.Error(message)
	})
}

// witness is the observer of a term. What is not news was counted before, by
// this logger or by an earlier leader.
type witness struct {
	tally      *tally
	rejections *rejections
	news       bool
}

func (w witness) received(outcome holdback.Outcome, held int) {
	if !w.news {
		return
	}
	w.tally.received++
	w.tally.peak = max(w.tally.peak, held)
	if outcome == holdback.Repeat {
		w.tally.repeated++
	}
}

func (w witness) released(r *holdback.Release) {
	t := w.tally
	switch {
	case !w.news:
	case r.Kind == entry.Gap:
		t.gaps++
	default:
		t.released++
		if r.Late {
			t.late++
		}
		bucket := 0
		if r.Waited > 0 {
			bucket, _ = slices.BinarySearch(waitBuckets[:], r.Waited)
			t.waited += r.Waited.Seconds()
		}
		t.waits[bucket]++
	}
}

func (w witness) refused(m stream.Message, line []byte, why *entry.Error) {
	w.rejections.add(m, line, why)
	if !w.news {
		return
	}
	t, i := w.tally, slices.Index(reasons[:], why.Reason)
	t.rejected[i]++
	t.sometimes(string(why.Reason), func() {
		report := t.log.Warn
		if why.Reason == conflict {
			report = t.log.Error
		}
		report("a line was rejected; `loggy tail --rejected` shows it",
			"reason", why.Reason, "error", why.Detail, "subject", m.Subject, "so_far", t.rejected[i])
	})
}

// lost is reported in a replay too: what was held may have been in the hole.
func (w witness) lost(from, to uint64) {
	w.tally.fault(faultRetention,
		"messages were removed from the entries stream unread; raise LOGGY_STREAM_MAX_BYTES or LOGGY_STREAM_MAX_AGE",
		"from", strconv.FormatUint(from, 10), "to", strconv.FormatUint(to, 10))
}
