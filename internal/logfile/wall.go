package logfile

import (
	"bytes"
	"slices"
	"strconv"
	"time"
)

// timeReach is how far into a line its time may begin.
const timeReach = 72

// wallParser finds wall times in one stream. One without a zone counts as UTC.
type wallParser struct {
	lines    []line
	scanned  bool
	dayFirst bool          // of dates such as 01/02/2024; valid once scanned
	day      int64         // for times without a date: midnights passed
	last     time.Duration // and the time of day before
}

// wallOf returns t in nanoseconds. Absurd times stay absurd, and none becomes 0.
func wallOf(t time.Time) int64 {
	if wall := int64(t.Sub(time.Unix(0, 0))); wall != 0 {
		return wall
	}
	return 1
}

func formatWall(wall int64) string { return time.Unix(0, wall).UTC().Format(time.RFC3339Nano) }

// epoch reads seconds, milliseconds, microseconds or nanoseconds since 1970,
// for the years 2001 to 2096, in which the number of digits tells the unit.
func epoch(text []byte) int64 {
	const nanoDigits = 19
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	if len(whole) < 10 || len(whole) > nanoDigits || len(whole)%3 != 1 || whole[0] < '1' || whole[0] > '3' {
		return 0
	}
	digits := slices.Concat(whole, fraction, []byte("000000000"))
	wall, err := strconv.ParseInt(string(digits[:nanoDigits]), 10, 64)
	if err != nil {
		return 0
	}
	return wall
}

// find returns the time near the start of text, or 0.
func (p *wallParser) find(text []byte) int64 {
	first, _, _ := bytes.Cut(text[:min(len(text), timeReach)], []byte(" "))
	if wall := epoch(bytes.Trim(first, "[]:,")); wall != 0 {
		return wall
	}
	start := timeOfDayAt(text)
	if start < 0 {
		return 0
	}
	of, zone := timeOfDay(text[start:])
	parts, separator := dateBefore(text[:start])
	year, month, day := parts[0], parts[1], parts[2]
	switch {
	case separator == 0:
		return p.undated(of)
	case parts[0] < 0:
		return 0
	case parts[0] > 31:
	case separator == '.' || parts[0] > 12 || parts[1] <= 12 && p.writesDayFirst():
		year, day = day, year
	default:
		month, day, year = parts[0], parts[1], parts[2]
	}
	if year < 100 {
		year += 2000
	}
	return wallOf(time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Add(of - zone))
}

// undated places a time of day on the day that keeps it nearest the one before.
func (p *wallParser) undated(of time.Duration) int64 {
	const day = 24 * time.Hour
	switch {
	case p.day == 0:
		p.day = 2
	case p.last-of > day/2:
		p.day++
	case of-p.last > day/2 && p.day > 1:
		p.day--
	}
	p.last = of
	return p.day*int64(day) + int64(of)
}

// writesDayFirst looks for a date that can be read in only one way.
func (p *wallParser) writesDayFirst() bool {
	if !p.scanned {
		p.scanned = true
		p.dayFirst = slices.ContainsFunc(p.lines, func(l line) bool {
			parts, _ := dateBefore(l.text[:max(timeOfDayAt(l.text), 0)])
			return parts[0] > 12 && parts[0] <= 31
		})
	}
	return p.dayFirst
}

// timeOfDayAt returns where h:mm:ss or hh:mm:ss begins, or -1.
func timeOfDayAt(text []byte) int {
	for i := 1; i < min(len(text)-5, timeReach); i++ {
		if text[i] != ':' || text[i+3] != ':' || !isDigit(text[i-1]) || text[i+1]-'0' > 5 || !isDigit(text[i+2]) || text[i+4]-'0' > 6 || !isDigit(text[i+5]) {
			continue
		}
		start := i - 1
		if start > 0 && isDigit(text[start-1]) {
			start--
		}
		// More digits or colons on either side make it an address.
		hour, _ := leadingNumber(text[start:])
		if hour < 24 && (start == 0 || !isDigit(text[start-1]) && text[start-1] != ':') && (i+6 == len(text) || !isDigit(text[i+6])) &&
			(i+7 >= len(text) || text[i+6] != ':' || text[i+7] == ' ') {
			return start
		}
	}
	return -1
}

func leadingNumber(text []byte) (number, size int) {
	for ; size < min(len(text), 9) && isDigit(text[size]); size++ {
		number = number*10 + int(text[size]-'0')
	}
	return number, size
}

// timeOfDay reads what timeOfDayAt found, with any fraction, AM or PM, and zone.
func timeOfDay(text []byte) (of, zone time.Duration) {
	hour, size := leadingNumber(text)
	minute, _ := leadingNumber(text[size+1:])
	second, _ := leadingNumber(text[size+4:])
	text = text[size+6:]
	if len(text) > 1 && (text[0] == '.' || text[0] == ',') {
		fraction, size := leadingNumber(text[1:])
		for of = time.Duration(fraction); size < 9; size++ {
			of *= 10
		}
		text = bytes.TrimLeft(text[1:], "0123456789")
	}
	text = bytes.TrimPrefix(text, []byte(" "))
	switch word := text[:min(len(text), 2)]; {
	case len(text) > 2 && isWordByte(text[2]) && !isDigit(text[2]):
	case bytes.EqualFold(word, []byte("AM")):
		hour %= 12
	case bytes.EqualFold(word, []byte("PM")):
		hour = hour%12 + 12
	case len(text) >= 5 && (text[0] == '+' || text[0] == '-'):
		if offset, size := leadingNumber(bytes.Replace(text[1:min(len(text), 6)], []byte(":"), nil, 1)); size == 4 && offset <= 1400 {
			zone = time.Duration(offset/100)*time.Hour + time.Duration(offset%100)*time.Minute
		}
		if text[0] == '-' {
			zone = -zone
		}
	}
	return of + time.Duration((hour*60+minute)*60+second)*time.Second, zone
}

// dateBefore reads the three numbers that text ends with. The separator is 0
// if it ends with anything else.
func dateBefore(text []byte) (parts [3]int, separator byte) {
	text = bytes.TrimRight(text, " ,T_")
	for i := 2; i >= 0; i-- {
		rest := bytes.TrimRight(text, "0123456789")
		if size := len(text) - len(rest); size == 0 || size > 4 {
			return [3]int{}, 0
		}
		if parts[i], _ = leadingNumber(text[len(rest):]); i == 0 {
			if len(text)-len(rest) == 4 && parts[0] <= 1 {
				parts[0] = -1 // the zero time of Go or .NET
			}
			break
		}
		if len(rest) == 0 || !bytes.ContainsAny(rest[len(rest)-1:], "-/.") {
			return [3]int{}, 0
		}
		separator, text = rest[len(rest)-1], rest[:len(rest)-1]
	}
	return parts, separator
}
