package logfile

import (
	"testing"
	"time"
)

func TestFindWall(t *testing.T) {
	for text, want := range map[string]string{
		"2024-03-04T10:00:01.5Z x":               "2024-03-04T10:00:01.5Z",
		"2024-03-04T10:00:01+05:30":              "2024-03-04T04:30:01Z",
		"[2024-03-04 10:00:01,637 -0100 a.B] x":  "2024-03-04T11:00:01.637Z",
		"2024/03/04 10:00:01 - 1234 bytes":       "2024-03-04T10:00:01Z",
		"10.0.0.1 5/27/2013 1:53:39 PM GET":      "2013-05-27T13:53:39Z",
		"27/5/2013 12:53:39 am":                  "2013-05-27T00:53:39Z",
		"04.03.24 10:00:01 amber":                "2024-03-04T10:00:01Z",
		"[INFO] [03/04/2024 10:00:01.113] x":     "2024-03-04T10:00:01.113Z",
		"1700000000 x":                           "2023-11-14T22:13:20Z",
		"1700000000123 x":                        "2023-11-14T22:13:20.123Z",
		"1700000000123456789 x":                  "2023-11-14T22:13:20.123456789Z",
		"Mar  4 10:00:01 x":                      "1970-01-03T10:00:01Z",
		"0001-01-01T00:00:00Z":                   "",
		"12345 bytes from 00:11:22:33:44:55 now": "",
	} {
		got := ""
		if wall := new(wallParser).find([]byte(text)); wall != 0 {
			got = formatWall(wall)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestOneDateShowsThatAllHaveTheDayFirst(t *testing.T) {
	p := wallParser{lines: []line{{text: []byte("12/03/2024 10:00:00")}, {text: []byte("13/03/2024 10:00:00")}}}
	if got := formatWall(p.find(p.lines[0].text)); got != "2024-03-12T10:00:00Z" {
		t.Errorf("got %s", got)
	}
}

func TestTimesOfDayPassMidnight(t *testing.T) {
	var p wallParser
	before, after, again := p.find([]byte("23:59:59")), p.find([]byte("00:00:01")), p.find([]byte("23:59:59"))
	if time.Duration(after-before) != 2*time.Second || again != before {
		t.Errorf("%s, %s, %s", formatWall(before), formatWall(after), formatWall(again))
	}
}
