package logfile

import (
	"bytes"
	"testing"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// fuzzLayout reads any bytes as one layout, or with nil as whatever they seem.
// All records must be valid, and make a log that can be checked and ordered.
func fuzzLayout(f *testing.F, read func(*file, []line) error, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var runs []Run
		if read == nil {
			if log, err := Read("f", bytes.NewReader(data), Options{MaxBytes: 1 << 20}); err == nil {
				runs = log.Runs
			}
		} else {
			in := &file{reader: &reader{}}
			if lines, err := in.lines(data); err == nil && read(in, lines) == nil {
				complete(in.records)
				runs = []Run{{Records: in.records}}
			}
		}
		for _, run := range runs {
			h := history.New(run.Records)
			h.Check()
			for e := range h.Ordered() {
				if parsed, err := entry.Parse(e.Line); err != nil || parsed.ID != e.ID || parsed.Cause != e.Cause {
					t.Fatalf("%v has the line %s: %v", e.ID, e.Line, err)
				}
			}
		}
	})
}

const (
	twoLineSeed = "title\na {\"a\":1}\n1/2/24 1:00:00 PM x\n\tat y\n1700000000 b {a=1,'b':1}\nz\nb {\"b"
	inlineSeed  = "2024-01-02T10:00:00.5+01:00 [a] {\"a\":1} x\n\tat y\nb z {\"a\":1,\"b\":1}\n"
	nativeSeed  = `{"process":"a","seq":1,"time":"10:00:00"}` + "\n" + `{"kind":"gap","process":"a","from":2,"to":3}` + "\n{"
	jsonSeed    = `{"p":"a","x":{"c":{"a":1},"k":1},"ts":1700000000}` + "\n" + `{"p":0,"x":{"c":[1]},"s":2}` + "\n" + `{"p":"b","x":{"c":4}}`
	classicSeed = "log: na a {received,{hello,1}}\nlog: Time:1 From:b {sending, {hello,1}}\nlog: [{a,1},\n {c,1}] c {x}\nlog: na a {gap,{2,3}}\nlog: 2 a\f\n"
	textSeed    = "   1  10:00:00.000  INFO  a:1  L1  ← x (b:1)  << LATE\n   2  -------- GAP: gave up on b:1 to 2, 2 entries --------\n"
)

func FuzzRead(f *testing.F) {
	fuzzLayout(f, nil, twoLineSeed, inlineSeed, nativeSeed, jsonSeed, classicSeed, textSeed, "[\n{\"process\":\"a\",\n\"seq\":1}]", "P1: 0 21\nP2: 0\n",
		"(?<host>\\w) (?<clock>{.*})(?<event>.*)\n-(?<trace>.*)\n-1\n"+inlineSeed, "a-1 | 2024-01-02T10:00:00.000000000Z a {\"a\":1}\nb | x\n", "\xff\xfea\x00")
}

func FuzzTwoLines(f *testing.F) { fuzzLayout(f, eitherSide.read, twoLineSeed) }
func FuzzInline(f *testing.F)   { fuzzLayout(f, (*file).readInline, inlineSeed) }
func FuzzNative(f *testing.F)   { fuzzLayout(f, (*file).readNative, nativeSeed) }
func FuzzClassic(f *testing.F)  { fuzzLayout(f, (*file).readClassic, classicSeed) }
func FuzzText(f *testing.F)     { fuzzLayout(f, (*file).readText, textSeed) }

func FuzzOtherJSON(f *testing.F) {
	fuzzLayout(f, Fields{Process: "p", Clock: "x.c", Seq: "s", Time: "ts"}.read, jsonSeed)
}

func FuzzPattern(f *testing.F) {
	x, err := compilePattern(`(?<event>.*)\n?(?<host>\S*) (?<clock>{.*?}|\d+)(?<date> \S+)?`)
	if err != nil {
		f.Fatal(err)
	}
	fuzzLayout(f, x.read, twoLineSeed, inlineSeed)
}
