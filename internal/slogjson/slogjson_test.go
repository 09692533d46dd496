package slogjson

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"math/big"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
)

type failer interface {
	Fatalf(format string, args ...any)
}

// attrsOf returns the attrs of a line that it has checked a logger would take.
func attrsOf(t failer, s Scope, attrs ...slog.Attr) string {
	r := slog.NewRecord(time.Now(), slog.LevelInfo, "m", 0)
	r.AddAttrs(attrs...)
	line := append([]byte(`{"process":"a","seq":1,`), s.Append(context.Background(), nil, &r)[1:]...)
	var refused *entry.Error
	if _, err := entry.Parse(line); errors.As(err, &refused) && refused.Reason != entry.TooLong || !json.Valid(line) || bytes.ContainsRune(line, '\n') {
		t.Fatalf("%v: %.500s", err, line)
	}
	_, after, _ := strings.Cut(string(line), `"attrs":`)
	return strings.TrimSuffix(after, "}")
}

type (
	node struct {
		Name   string `json:"name"`
		Next   *node  `json:"next,omitempty"`
		Secret string `json:"-"`
		hidden string
	}
	embedded struct{ Size int }
	mixed    struct {
		embedded
		Ratio float64
		Done  chan int
		Err   error
		When  time.Time
		Raw   []byte
	}
	opaque    struct{ text string }
	panicking struct{}
	refusing  struct{}
	endless   struct{}
	code      int
	knot      struct{ Loop *knot }
)

func (c code) Error() string { return fmt.Sprint("code ", int(c)) }

func (o opaque) String() string               { return o.text }
func (panicking) Error() string               { panic("oops") }
func (refusing) MarshalJSON() ([]byte, error) { return nil, errors.New("no") }
func (e endless) LogValue() slog.Value {
	return slog.GroupValue(slog.Any("", e), slog.Any("again", e))
}

func TestValuesComeOutReadable(t *testing.T) {
	ring := &node{Name: "a", Secret: "s", hidden: "h"}
	ring.Next = &node{Name: "b", Next: ring}
	selfMap := map[string]any{"n": 1}
	selfMap["self"] = selfMap
	selfSlice := []any{nil}
	selfSlice[0] = selfSlice
	// encoding/json does not see this cycle.
	shadowed := &struct {
		knot
		Loop int
	}{Loop: 1}
	shadowed.knot.Loop = &shadowed.knot
	huge, _ := new(big.Int).SetString("123456789012345678901234567890", 10)
	for _, c := range []struct {
		value any
		want  string
	}{
		{fmt.Errorf("pay: %w", errors.New("declined")), `"pay: declined"`},
		{[]error{errors.New("a"), nil}, `["a",null]`},
		{map[string]any{"err": errors.New("a")}, `{"err":"a"}`},
		{[]error{&fs.PathError{Op: "open", Path: "a", Err: code(2)}}, `["open a: code 2"]`},
		{map[string]any{"tries": 2, "last": &struct{ Err error }{code(2)}}, `{"last":{"Err":"code 2"},"tries":2}`},
		{[]code{2}, `["code 2"]`},
		{shadowed, `{"Loop":1}`},
		{(*fs.PathError)(nil), `null`},
		{nil, `null`},
		{1500 * time.Millisecond, `"1.5s"`},
		{time.Date(12026, 1, 2, 3, 4, 5, 0, time.UTC), `"12026-01-02T03:04:05Z"`},
		{uint64(math.MaxUint64), `18446744073709551615`},
		{int64(math.MinInt64), `-9223372036854775808`},
		{huge, `123456789012345678901234567890`},
		{*huge, `123456789012345678901234567890`},
		{math.NaN(), `"NaN"`},
		{[]float64{1.5, math.Inf(-1), 1e300}, `[1.5,"-Inf",1e+300]`},
		{1 + 2i, `"(1+2i)"`},
		{"a\xffb\n<", "\"a\uFFFDb\\n<\""},
		{json.RawMessage("{\n\"a\": \"\xff\"}"), "{\"a\":\"\uFFFD\"}"},
		{node{Name: "<a>"}, `{"name":"<a>"}`},
		{[]any{node{Name: "a"}, struct{}{}}, `[{"name":"a"},{}]`},
		{ring, `{"name":"a","next":{"name":"b","next":"(cycle)"}}`},
		{selfMap, `{"n":1,"self":"(cycle)"}`},
		{selfSlice, `["(cycle)"]`},
		{map[[2]int]bool{{1, 2}: true}, `{"[1,2]":true}`},
		{
			mixed{embedded{3}, math.NaN(), nil, errors.New("e"), time.Time{}, []byte("hi")},
			`{"Size":3,"Ratio":"NaN","Done":"(chan int)","Err":"e","When":"0001-01-01T00:00:00Z","Raw":"aGk="}`,
		},
		{&opaque{"plain"}, `"plain"`},
		{panicking{}, `"(slogjson.panicking panicked: oops)"`},
		{refusing{}, `"(*slogjson.refusing: json: error calling MarshalJSON for type *slogjson.refusing: no)"`},
	} {
		if got := attrsOf(t, Scope{}, slog.Any("v", c.value)); got != `{"v":`+c.want+`}` {
			t.Errorf("%T: got %s, want %s", c.value, got, c.want)
		}
	}
}

func TestDepthAndSizeAreBounded(t *testing.T) {
	var deep any = 1
	var scope Scope
	for range 200 {
		deep, scope = []any{deep}, scope.WithGroup("g")
	}
	raw := json.RawMessage(strings.Repeat("[", 200) + strings.Repeat("]", 200))
	var loop any
	loop = &loop
	for _, s := range []Scope{{}, scope} {
		for _, v := range []any{deep, raw, loop, endless{}, make([]string, 200_000), strings.Repeat("a", 2*maxBytes)} {
			if got := attrsOf(t, s, slog.Any("v", v)); !strings.Contains(got, `"v":`) || len(got) > maxBytes+entry.MaxLine {
				t.Errorf("%T came out as %d bytes: %.100s", v, len(got), got)
			}
		}
	}
}

func drawAttrs(t *rapid.T, depth int) []slog.Attr {
	attrs := make([]slog.Attr, rapid.IntRange(0, 3).Draw(t, "attrs"))
	for i := range attrs {
		key := rapid.String().Draw(t, "key")
		switch rapid.IntRange(0, min(4, 6-depth)).Draw(t, "kind") {
		case 1:
			attrs[i] = slog.String(key, string(rapid.SliceOf(rapid.Byte()).Draw(t, "text")))
		case 2:
			attrs[i] = slog.Float64(key, rapid.Float64().Draw(t, "float"))
		case 3:
			attrs[i] = slog.Any(key, rapid.MapOf(rapid.String(), rapid.Int()).Draw(t, "map"))
		case 4:
			attrs[i] = slog.GroupAttrs(key, append(drawAttrs(t, depth+1), slog.Bool("last", true))...)
		}
	}
	return attrs
}

func TestAgreesWithSlogsJSONHandler(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var out bytes.Buffer
		var scope Scope
		theirs := slog.NewJSONHandler(&out, nil).WithGroup("attrs")
		for range rapid.IntRange(0, 4).Draw(t, "steps") {
			_ = scope.WithAttrs([]slog.Attr{slog.Int("sibling", 1)})
			if rapid.Bool().Draw(t, "group") {
				name := rapid.StringN(1, -1, -1).Draw(t, "name")
				scope, theirs = scope.WithGroup(name), theirs.WithGroup(name)
			} else {
				attrs := drawAttrs(t, 0)
				scope, theirs = scope.WithAttrs(attrs), theirs.WithAttrs(attrs)
			}
		}
		attrs := drawAttrs(t, 0)
		slog.New(theirs).LogAttrs(context.Background(), slog.LevelInfo, "m", attrs...)
		var want, got struct{ Attrs any }
		if err := json.Unmarshal(out.Bytes(), &want); err != nil {
			t.Fatal(err)
		}
		if text := attrsOf(t, scope, attrs...); text != "" {
			_ = json.Unmarshal([]byte(text), &got.Attrs) // attrsOf has checked it
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestNoPasswordComesOutOfAURL(t *testing.T) {
	u := &url.URL{Scheme: "postgres", User: url.UserPassword("me", "hunter2"), Host: "db"}
	if got := attrsOf(t, Scope{}, slog.Any("v", u)); got != `{"v":"postgres://me:xxxxx@db"}` {
		t.Errorf("got %s", got)
	}
	for _, v := range []any{*u, u.User, *u.User, []*url.URL{u}, map[string]any{"u": *u}, map[string]any{"u": *u.User, "e": fs.ErrExist}} {
		if got := attrsOf(t, Scope{}, slog.Any("v", v)); strings.Contains(got, "hunter2") || !strings.Contains(got, `"v":`) {
			t.Errorf("%T gives %s", v, got)
		}
	}
}
