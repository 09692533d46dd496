package viewer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

const (
	recentRecords = 30_000   // kept in memory for all browsers; older ones are read from the stream
	recentBytes   = 32 << 20 // of their lines
	firstRecords  = 1000     // read on starting, which fills a browser's first request
	surveyEvery   = time.Second
	statusLasts   = 6 * stream.StatusEvery
	streamReaders = 4 // requests that may read the stream at once
)

// feed follows the ordered log once for all browsers. They take from it at
// their own pace, and it waits for none of them.
type feed struct {
	conn    *nats.Conn
	reader  *stream.Reader
	subject string // of the status
	log     *slog.Logger
	turns   chan struct{} // to read the stream

	mu       sync.Mutex
	recent   stretch
	extent   stream.Extent
	problem  string // why there is no log to read
	trouble  string // why following a log that is there fails
	status   *stream.Status
	statusAt time.Time
}

func newFeed(config Config) *feed {
	names := stream.Names{Namespace: config.Namespace}
	return &feed{
		conn: config.Conn, reader: stream.NewReader(config.Conn, names, config.Clock), subject: names.Status(config.Clock),
		log: config.Log, turns: make(chan struct{}, streamReaders), problem: "Connecting to the broker.",
	}
}

// run follows one stream after another, until ctx ends.
func (f *feed) run(ctx context.Context) error {
	statuses, err := f.conn.Subscribe(f.subject, f.takeStatus)
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", f.subject, err)
	}
	defer func() { _ = statuses.Unsubscribe() }() // fails only on a closed connection
	for ctx.Err() == nil {
		if f.survey(ctx) {
			f.followStream(ctx)
		}
		pause(ctx, surveyEvery/4)
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// survey learns what the stream holds, and says whether there is one.
func (f *feed) survey(ctx context.Context) bool {
	extent, err := stream.Extent{}, nats.ErrDisconnected
	if f.conn.IsConnected() {
		extent, err = f.reader.Extent(ctx)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case err == nil:
		if !extent.Created.Equal(f.extent.Created) {
			f.recent = stretch{}
		}
		f.extent, f.problem = extent, ""
	case !f.conn.IsConnected():
		f.problem = "The broker cannot be reached. Start one with “loggy serve”, or check LOGGY_NATS_URL and the user's password. The page goes on by itself."
	case errors.Is(err, stream.ErrNoLog):
		f.problem = fmt.Sprintf("So far %v. Start one, or check LOGGY_CLOCK and LOGGY_NAMESPACE. The page goes on by itself.", err)
	default:
		f.problem = fmt.Sprintf("The log cannot be read: %v.", err)
	}
	return err == nil
}

// followStream reads until the stream is replaced or cannot be read. It keeps
// surveying, since retention moves the start, and a flood may outrun it.
func (f *feed) followStream(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var surveyor sync.WaitGroup
	defer surveyor.Wait()
	defer cancel()
	f.mu.Lock()
	created := f.extent.Created
	options := stream.ReadOptions{Follow: true, Start: stream.Start{Last: firstRecords}}
	f.mu.Unlock()
	surveyor.Go(func() {
		for pause(ctx, surveyEvery); ctx.Err() == nil; pause(ctx, surveyEvery) {
			f.survey(ctx)
		}
	})

	options.Notice = func(notice stream.Notice) {
		switch notice.Kind {
		case stream.NoticeNoLog, stream.NoticeDeleted, stream.NoticeReplaced:
			cancel()
		case stream.NoticeTrouble:
			f.troubled(notice.Err)
		}
	}
	err := f.reader.Read(ctx, options, func(batch []entry.Entry) error {
		f.mu.Lock()
		defer f.mu.Unlock()
		if !created.Equal(f.extent.Created) {
			cancel()
		}
		if ctx.Err() == nil {
			f.trouble = ""
			f.recent.add(batch)
			f.recent.keepNewest(recentRecords, recentBytes)
		}
		return ctx.Err()
	})
	if ctx.Err() == nil {
		f.troubled(err)
		pause(ctx, surveyEvery)
	}
}

func (f *feed) troubled(err error) {
	trouble := fmt.Sprintf("The log cannot be followed: %v.", err)
	f.mu.Lock()
	known := f.trouble == trouble
	f.trouble = trouble
	f.mu.Unlock()
	if !known {
		f.log.Warn("cannot follow the ordered log; still trying", "error", err)
	}
}

func (f *feed) takeStatus(msg *nats.Msg) {
	var status stream.Status
	// A writer can aim the broker's acknowledgements here; they name no clock.
	if json.Unmarshal(msg.Data, &status) != nil || status.Clock == "" {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status, f.statusAt = &status, time.Now()
}
