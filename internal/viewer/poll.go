package viewer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

// Limits on the answer to one poll.
const (
	pollRecords = 5000
	pollBytes   = 4 << 20
	pollTime    = 10 * time.Second
)

// poll asks for up to limit records: the oldest after an n, or the newest before it.
type poll struct {
	n, limit uint64
	before   bool
}

// answer is the records that were asked for, and the state of the log.
type answer struct {
	table
	Epoch   string         `json:"epoch"` // changes when n starts again; empty before there is a stream
	First   uint64         `json:"first"`
	Last    uint64         `json:"last"`
	Problem string         `json:"problem,omitempty"`
	Status  *stream.Status `json:"status"` // null if no logger is sending one
}

func parsePoll(query url.Values) (poll, error) {
	n, nErr := strconv.ParseUint(query.Get("after")+query.Get("before"), 10, 64)
	limit, limitErr := strconv.ParseUint(query.Get("limit"), 10, 64)
	if nErr != nil || limitErr != nil || n > clock.Max || limit > pollRecords || query.Has("after") == query.Has("before") {
		return poll{}, fmt.Errorf("ask with either after=N or before=N, and a limit of up to %d", pollRecords)
	}
	return poll{n, limit, query.Has("before")}, nil
}

// span is what p asks for of the records first..last. It is empty if from > to.
func (p poll) span(first, last uint64) (from, to uint64) {
	first = max(first, 1)
	if p.before {
		to = min(max(p.n, 1)-1, last)
		return max(first, to+1-min(p.limit, to)), to
	}
	from = max(p.n+1, first)
	return from, min(last, from+p.limit-1)
}

func (f *feed) serve(w http.ResponseWriter, r *http.Request) {
	p, err := parsePoll(r.URL.Query())
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), pollTime)
	defer cancel()
	writeJSON(w, http.StatusOK, f.answer(ctx, p))
}

func (f *feed) answer(ctx context.Context, p poll) answer {
	f.mu.Lock()
	a := answer{First: f.extent.First, Last: max(f.extent.Last, f.recent.last()), Problem: cmp.Or(f.problem, f.trouble)}
	if !f.extent.Created.IsZero() {
		a.Epoch = f.extent.Created.UTC().Format(time.RFC3339Nano)
	}
	if time.Since(f.statusAt) < statusLasts {
		a.Status = f.status
	}
	// The stream was empty when it was last surveyed, so all that it has is recent.
	if a.First == 0 && len(f.recent.records) > 0 {
		a.First = f.recent.records[0].N
	}
	var found stretch
	from, to := p.span(a.First, a.Last)
	if !p.before && from <= f.recent.last() {
		to = min(to, f.recent.last()) // the rest is on its way here
	}
	inMemory := from > to
	if !inMemory {
		var records []entry.Entry
		records, inMemory = f.recent.between(from, to)
		found.add(records)
	}
	readable := f.problem == ""
	f.mu.Unlock()

	if !inMemory && readable {
		if err := f.read(ctx, from, to, p.before, &found); err != nil {
			found, a.Problem = stretch{}, fmt.Sprintf("The log cannot be read: %v.", err)
		}
	}
	if p.before {
		found.keepNewest(pollRecords, pollBytes)
	} else {
		found.keepOldest(pollBytes)
	}
	a.table = newTable(len(found.records))
	for _, e := range found.records {
		a.add(e, nil)
	}
	return a
}

// read takes from..to from the stream, and holds little more than pollBytes
// of it: the newest, or else the oldest.
func (f *feed) read(ctx context.Context, from, to uint64, newest bool, found *stretch) error {
	select {
	case f.turns <- struct{}{}:
		defer func() { <-f.turns }()
	case <-ctx.Done():
		return ctx.Err()
	}
	enough := errors.New("enough")
	err := f.reader.Read(ctx, stream.ReadOptions{Start: stream.Start{N: from}, Until: to}, func(batch []entry.Entry) error {
		if found.add(batch); newest {
			found.keepNewest(pollRecords, pollBytes)
		} else if found.bytes > pollBytes {
			return enough
		}
		return nil
	})
	if errors.Is(err, enough) {
		return nil
	}
	return err
}
