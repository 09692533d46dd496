package causal_test

import (
	"bytes"
	"encoding/json"
	"log"
	"log/slog"
	"maps"
	"regexp"
	"strings"
	"testing"
	"testing/slogtest"

	"go.opentelemetry.io/otel/trace"

	"github.com/loggy/loggy/causal"
)

func TestSlogtest(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var p *causal.Process
	slogtest.Run(t, func(*testing.T) slog.Handler {
		p = r.startOn(r.nc, "a")
		return p.Handler(nil)
	}, func(*testing.T) map[string]any {
		var line map[string]any
		check(json.Unmarshal(r.entries(p)[0].Line, &line))
		attrs, _ := line["attrs"].(map[string]any)
		maps.Copy(line, attrs)
		return line
	})
}

func TestEachSideHasItsOwnLevel(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	use := func(h slog.Handler) {
		l := slog.New(h).With("a", 1).WithGroup("g")
		l.Debug("d", "b", 2)
		l.Info("i")
		l.Debug("d")
		l.Warn("w", "c", 3)
	}
	for _, c := range []struct {
		ours   slog.Leveler
		theirs slog.Level
		want   string
	}{{nil, slog.LevelDebug, "iw"}, {nil, slog.LevelWarn, "iw"}, {slog.LevelDebug, slog.LevelInfo, "didw"}, {slog.LevelError, slog.LevelInfo, ""}} {
		var alone, behind bytes.Buffer
		options := &slog.HandlerOptions{Level: c.theirs, AddSource: true, ReplaceAttr: withoutTime}
		p := r.start("a", causal.WithLevel(c.ours))
		use(slog.NewTextHandler(&alone, options))
		use(p.Handler(p.Handler(slog.NewTextHandler(&behind, options))))
		if alone.String() != behind.String() {
			t.Errorf("next got\n%swant\n%s", &behind, &alone)
		}
		got := ""
		for i, e := range r.entries(p) {
			if got += e.Body().Msg; e.Seq != uint64(i+1) {
				t.Errorf("a hole before %s", e.Line)
			}
		}
		if got != c.want {
			t.Errorf("at level %v the entries are %q, want %q", c.ours, got, c.want)
		}
	}
}

func withoutTime(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.TimeKey {
		return slog.Attr{}
	}
	return a
}

func TestDefaultHandlerAsNext(t *testing.T) {
	r := newRig(t)
	logger, writer, flags := slog.Default(), log.Writer(), log.Flags()
	t.Cleanup(func() { slog.SetDefault(logger); log.SetOutput(writer); log.SetFlags(flags) })
	var out bytes.Buffer
	log.SetOutput(&out)
	log.SetFlags(log.Ldate | log.Lshortfile)

	p := r.start("a")
	slog.SetDefault(slog.New(p.Handler(slog.Default().With("app", "shop").Handler())))
	slog.Debug("hidden")
	slog.With("order", 7).WithGroup("card").Warn("declined", "tries", 2)
	log.Print("from package log")

	const lead = `\d{4}/\d\d/\d\d handler_test.go:\d+: `
	want := "^" + lead + "WARN declined app=shop order=7 card.tries=2\n" + lead + "INFO from package log app=shop\n$"
	if !regexp.MustCompile(want).Match(out.Bytes()) {
		t.Errorf("the default handler wrote\n%s", &out)
	}
	if got := r.entries(p); len(got) != 2 || got[1].Body().Msg != "from package log" {
		t.Errorf("%d entries", len(got))
	}
}

func TestSpanIDs(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{0xab, 15: 1}, SpanID: trace.SpanID{0xcd, 7: 2}})
	ctx := trace.ContextWithSpanContext(t.Context(), span)
	slog.New(p.Handler(nil)).WithGroup("g").InfoContext(ctx, "step", "a", 1)
	p.Send(ctx, nil, "sent")
	got := r.entries(p)
	for i, rest := range []string{`,"g":{"a":1}}}`, `}}`} {
		if want := `"attrs":{"trace_id":"ab000000000000000000000000000001","span_id":"cd00000000000002"` + rest; !strings.HasSuffix(string(got[i].Line), want) {
			t.Errorf("got %s", got[i].Line)
		}
	}
}

func TestOversizedEntryIsCutAndMarked(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	slog.New(p.Handler(nil)).Info("large", "payload", strings.Repeat("é\x00", 2<<20), "order", 7)
	wantCut(t, r.entries(p)[0])
	if s := p.Stats(); s.Cut != 1 {
		t.Errorf("stats = %+v", s)
	}
}

// loud logs while it is being logged.
type loud struct{ log *slog.Logger }

func (l loud) LogValue() slog.Value {
	l.log.Info("inner")
	return slog.StringValue("value")
}

func TestAValueMayLog(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	l := slog.New(p.Handler(nil))
	l.Info("outer", "v", loud{l})
	if got := r.entries(p); len(got) != 2 || got[1].Body().Attrs[0].Text() != "value" {
		t.Errorf("%d entries", len(got))
	}
}
