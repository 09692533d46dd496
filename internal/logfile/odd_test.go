package logfile_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/japanese"

	"github.com/loggy/loggy/internal/logfile"
)

func TestOddFiles(t *testing.T) {
	arrays := logfile.Options{Pattern: `(?<host>\w+) (?<clock>.*[\])]) (?<event>.*)`}
	for _, test := range []struct {
		name, text, want, warned string
		options                  logfile.Options
	}{
		{name: "a stack trace after the message", text: "a {\"a\":1}\nboom\njava.io.IOException\n\tat x\na {\"a\":2}\nok\n",
			want: "a:1 boom\njava.io.IOException\n\tat x | a:2 ok"},
		{name: "a stack trace before the clock", text: "ok\na {\"a\":1}\nboom\njava.io.IOException\n\tat x\na {\"a\":2}\n",
			want: "a:1 ok | a:2 boom\njava.io.IOException\n\tat x"},
		{name: "a stack trace after the clock", text: "boom\na {\"a\":1}\njava.io.IOException\n\tat x\nok\na {\"a\":2}\n",
			want: "a:1 boom\njava.io.IOException\n\tat x | a:2 ok"},
		{name: "a stack trace after one line", text: "10:00:01 a {\"a\":1} boom\nIOException\n\tat x\n10:00:02 no clock\n10:00:03 a {\"a\":2} ok\n",
			want: "a:1 boom\nIOException\n\tat x | a:2 ok", warned: "4"},
		{name: "a stack trace that ends at the margin, after the clock", text: "boom\na {\"a\":1}\nTraceback (most recent call last):\n  File \"a.py\"\nValueError: x\nok\na {\"a\":2}\n",
			want: "a:1 boom\nTraceback (most recent call last):\n  File \"a.py\"\nValueError: x | a:2 ok"},
		{name: "a stack trace as the message", text: "ok\na {\"a\":1}\njava.io.IOException\n\tat x\na {\"a\":2}\n", want: "a:1 ok | a:2 java.io.IOException\n\tat x"},
		{name: "a host with a colon or in brackets", text: "a: {\"a\":1}\nx\n[b] {\"b\":1}\ny\n", want: "a:1 x | b:1 y"},
		{name: "JSON with bare keys and single quotes", text: `{node: 'a', vc: {a: 1}, msg: 'it\'s "x", y: z'}` + "\n" + `{"node":"a","vc":{a:2}}`, want: `a:1 it's "x", y: z | a:2`},
		{name: "a message like loose JSON", text: "a {\"a\":1}\n{k:1}\n", want: "a:1 {k:1}"},
		{name: "a field that no line has", text: `{"w":"a","v":{"a":1}}`, want: "a:1", warned: "0", options: logfile.Options{Fields: logfile.Fields{Message: "say"}}},
		{name: "Loggy's text without Lamport times", text: "   1  10:00:01  a:1   → x\n   2  10:00:02  b:1   ← y  (a:1)\n", want: "a:1 x | b:1<a:1 y"},
		{name: "more of Compose's text than of the log", text: " Network n  Created\n Container a-1  Created\nAttaching to a-1\na-1  | {\"process\":\"a\",\"seq\":1}\n", want: "a:1", warned: "1-3"},
		{name: "a container that exits at once", text: "a.1@node | {\"process\":\"a\",\"seq\":1}\na.1@node exited with code 1\n", want: "a:1", warned: "2"},
		{name: "a restart with only Lamport times", text: "log: 1 a {up}\nlog: 2 a {x}\nlog: 1 a {up}\nlog: 2 a {y}\n", want: "a:1 up | a:2 x | a~2:1 up | a~2:2 y"},
		{name: "a repeat with only Lamport times", text: "log: 1 a {up}\nlog: 2 a {x}\nlog: 1 a {up}\nlog: 2 a {x}\n", want: "a:1 up | a:2 x"},
		{name: "empty messages", text: "a {\"a\":1}\nhi\na {\"a\":2}\n\na {\"a\":3}\nbye\n", want: "a:1 hi | a:2 | a:3 bye"},
		{name: "messages that are JSON", text: "a {\"a\":1}\n{\"process\":\"x\",\"seq\":1,\"lamport\":1}\n", want: `a:1 {"process":"x","seq":1,"lamport":1}`},
		{name: "a message like a delimiter", text: "a {\"a\":1}\n=== start ===\na {\"a\":2}\nok\n", want: "a:1 === start === | a:2 ok"},
		{name: "odd names", text: "o\"b {\"o\"b\":1}\nx\nmy host:80 {\"my host:80\":1, \"o\\\"b\":1}\ny\nc:\\n {\"c:\\n\":1}\nz\n",
			want: `o"b:1 x | my host:80:1<o"b:1 y | c:\n:1 z`},
		{name: "a damaged clock", text: "a {\"a\":1}\nx\na {\"a\":\ny\na {\"a\":3}\nz\n", want: "a:1 x | a:3 z", warned: "3! 4"},
		{name: "a clock without its host", text: "a {\"a\":1}\nx\nb {\"a\":1}\ny\na {\"a\":2}\nz\n", want: "a:1 x | a:2 z", warned: "3! 4"},
		{name: "a count too large", text: "a {\"a\":1}\nx\na {\"a\":99999999999999999999}\ny\n", want: "a:1 x", warned: "3!"},
		{name: "the host first, and another before the clock", text: "a to b {\"a\":1}\nb from a {\"a\":1,\"b\":1}\n", want: "a:1 to b | b:1<a:1 from a"},
		{name: "other writers between JSON", text: "{\"process\":\"a\",\"seq\":1}\nhello\n{\"level\":\"INFO\"}\n{\"process\":\"a\",\"seq\":-2}\n{\"process\":\"a\",\"seq\":3}\n",
			want: "a:1 | a:3", warned: "2-3 4!"},
		{name: "a JSON array", text: "[\n {\n  \"process\": \"a\",\n  \"seq\": 1\n },\n {\"process\":\"a\",\"seq\":2}\n]\n", want: "a:1 | a:2"},
		{name: "formatted JSON, cut off", text: "{\n \"process\": \"a\",\n \"seq\": 1\n}\n{\n \"process\": \"a\",", want: "a:1", warned: "5!"},
		{name: "array vectors", text: `{"id":0,"v":[1,0],"msg":"x"}` + "\n" + `{"id":1,"v":[1,1],"msg":"y"}`, want: "0:1 x | 1:1<0:1 y"},
		{name: "Lamport times under other names", text: `{"node":"a","lamport_time":7,"event":"y"}` + "\n" + `{"node":"a","lamport_time":2,"event":"x"}`, want: "a:2 y | a:1 x"},
		{name: "fields by flag", text: `{"w":{"id":"a"},"t":5,"say":"x"}`, want: "a:1 x",
			options: logfile.Options{Fields: logfile.Fields{Process: "w.id", Clock: "t", Message: "say"}}},
		{name: "a pattern with Lamport times", text: "7 a y\nnoise\n2 a x\n", want: "a:2 y\nnoise | a:1 x",
			options: logfile.Options{Pattern: `(?<clock>\d+) (?<host>\w+) (?<event>.*)`}},
		{name: "a pattern with arrays from P1", text: "P2 [1, 1] y\nP1 [1, 0] x\n", want: "P2:1<P1:1 y | P1:1 x", options: arrays},
		{name: "a pattern with arrays from P0", text: "P1 (1,1) y\nP0 (1,0) x\n", want: "P1:1<P0:1 y | P0:1 x", options: arrays},
		{name: "a pattern with arrays of one process", text: "2 [0 1 0] x\n2 [0 2 0] y\n", want: "2:1 x | 2:2 y", options: arrays},
		{name: "a pattern that needs blank lines and trailing spaces", text: "a {\"a\":1} \n\nx\n\na {\"a\":2} \n\ny\n", want: "a:1 x | a:2 y",
			options: logfile.Options{Pattern: `(?<host>\w+) (?<clock>{.*}) \n\n(?<event>.*)\n\n`}},
		{name: "a pattern and an empty message", text: "a {\"a\":1} \na {\"a\":2} y\n", want: "a:1 | a:2 y",
			options: logfile.Options{Pattern: `(?<host>\w+) (?<clock>{.*}) (?<event>.*)`}},
		{name: "a host that looks like Compose's prefix", text: "a | {\"a\":1} x\nb | {\"b\":1} y\n", want: "a:1 x | b:1 y"},
		{name: "a banner within a run", text: "a {\"a\":1}\nx\n=== phase 2 ===\na {\"a\":2}\ny\n", want: "a:1 x | a:2 y", warned: "3"},
		{name: "a code page by flag", text: encode(japanese.ShiftJIS)("a {\"a\":1}\n表示\n"), want: "a:1 表示", options: logfile.Options{Encoding: "shift_jis"}},
		{name: "containers mixed line by line", text: "a-1 | a {\"a\":1}\nb-1 | b {\"a\":1,\"b\":1}\nnats-1 | up\nb-1 | got\na-1 | sent\nnats-1 | down\n",
			want: "a:1 sent | b:1<a:1 got", warned: "3-6"},
		{name: "no clock", text: "1> log: na john {received,{hello,7}}\nok\nlog: na paul {sending,{hello,7}}\n", want: "john:1<paul:1 received | paul:1 sending", warned: "2"},
		{name: "a number used twice", text: "log: na a {sending,{hello,7}}\nlog: na a {received,{hello,7}}\nlog: na b {received,{hello,7}}\nlog: na b {sending,{hello,7}}\n",
			want: "a:1 sending | a:2<b:2 received | b:1<a:1 received | b:2 sending"},
		{name: "a variation", text: "log: Time:2 From:paul {received, {hello,13}}\nlog: Time:1 From:john {sending, {hello,13}}\n", want: "paul:1<john:1 received | john:1 sending"},
		{name: "times choose among sends", text: "log: 9 a {sending,{hello,7}}\nlog: 1 b {sending,{hello,7}}\nlog: 2 c {received,{hello,7}}\n",
			want: "a:1 sending | b:1 sending | c:1<b:1 received"},
		{name: "a page break after a cut line", text: "log: 1 a {x}\nlog: 2 a\f\n\f\nlog: 3 a {y}\n", want: "a:1 x | a:2 y", warned: "2"},
		{name: "a wrapped term", text: "log: [{a,1},\n      {b,0}] a {sending,\n   {hello,7}}\n", want: "a:1 sending"},
		{name: "a scenario", text: "Lab 3\nP1: 21\nP2: 0\n", want: "P2:1 send | P1:1<P2:1 receive", warned: "1"},
		{name: "text with hidden entries", text: "1  a:1  L1\n3  a:3  L3\n5  a:5  L5\n", want: "a:1 | a:3 | a:5", warned: "2"},
		{name: "gzip cut off", text: strings.TrimSuffix(pack("a {\"a\":1}\nx\n"), "\x00\x00"), want: "a:1 x", warned: "0!"},
	} {
		t.Run(test.name, func(t *testing.T) {
			log := read(t, test.text, test.options)
			if diff := cmp.Diff([]string{test.want, test.warned}, []string{describe(log.Runs[0]), warned(log)}); diff != "" {
				t.Errorf("%s%v", diff, log.Warnings)
			}
		})
	}
}
