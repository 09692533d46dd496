package logfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Bounds on the search for the fields of other people's JSON.
const (
	maxPathDepth  = 4
	maxCandidates = 64
	maxObjects    = 300
)

// object is the members of a JSON object at every depth, by dotted path.
type object []entry.Field

// flatten returns nil if text is no JSON object.
func flatten(text []byte) object {
	if !bytes.HasSuffix(text, []byte("}")) {
		return nil
	}
	var o object
	var walk func(prefix string, text []byte, depth int)
	walk = func(prefix string, text []byte, depth int) {
		for _, f := range entry.Fields(text) {
			f.Key = prefix + f.Key
			if o = append(o, f); f.Value[0] == '{' && depth < maxPathDepth && len(f.Key) < entry.MaxName {
				walk(f.Key+".", f.Value, depth+1)
			}
		}
	}
	walk("", text, 1)
	return o
}

func (o object) get(path string) []byte {
	if i := slices.IndexFunc(o, func(f entry.Field) bool { return f.Key == path }); i >= 0 {
		return plain(o[i].Value)
	}
	return nil
}

// plain returns a string without its quotes, null as nothing, and any other value as it is.
func plain(value []byte) []byte {
	switch {
	case len(value) == 0 || string(value) == "null":
		return nil
	case value[0] == '"':
		return []byte(entry.Field{Value: value}.Text())
	}
	return value
}

// named returns the first of names that some object has as a path, in any case.
func named(objects []object, names ...string) string {
	simple := strings.NewReplacer("_", "", "-", "", "@", "")
	paths := map[string]string{}
	for _, o := range slices.Backward(objects) {
		for _, f := range o {
			if f.Value[0] != '{' && f.Value[0] != '[' {
				paths[simple.Replace(strings.ToLower(f.Key))] = f.Key
			}
		}
	}
	for _, name := range names {
		if path, found := paths[name]; found {
			return path
		}
	}
	return ""
}

// find fills in the fields that the user left open, and counts the objects that they fit.
func (given Fields) find(objects []object, clocks *clockParser) (found Fields, fits int) {
	all := objects
	objects = objects[:min(len(objects), maxObjects)]
	found = given
	if process, vector := given.findVector(objects, clocks); vector != "" {
		found.Process, found.Clock = process, vector
	} else {
		// A number has no shape that makes it a Lamport time, so this goes by names.
		found.Clock = cmp.Or(given.Clock, named(objects, "lamport", "lamporttime", "lamportclock", "lamporttimestamp", "logicaltime", "logicalclock", "lc", "clock"))
		found.Process = cmp.Or(given.Process, named(objects, "process", "processid", "node", "nodeid", "host", "hostname", "service", "worker", "actor", "pid"))
	}
	found.Message = cmp.Or(given.Message, named(objects, "msg", "message", "event", "text", "tag", "description", "action", "type", "name"))
	found.Time = cmp.Or(given.Time, named(objects, "time", "timestamp", "ts", "datetime", "date", "walltime"))
	found.Level = cmp.Or(given.Level, named(objects, "level", "severity", "levelname", "lvl"))
	for _, o := range all {
		if _, err := found.stamp(o.get, clocks); err == nil {
			fits++
		}
	}
	return found, fits
}

// findVector tries each value that looks like a vector with each that could be
// a name in it. The right pair names the most different entries.
func (given Fields) findVector(objects []object, clocks *clockParser) (process, vector string) {
	var pairs [][2]string
	entries := map[[2]string]map[entry.ID]bool{}
	for _, o := range objects {
		for _, v := range o {
			ids, ok := clocks.whole(plain(v.Value), nil)
			if !ok || given.Clock != "" && v.Key != given.Clock {
				continue
			}
			for _, p := range o {
				pair := [2]string{p.Key, v.Key}
				if given.Process != "" && p.Key != given.Process || strings.HasPrefix(p.Key, v.Key+".") || entries[pair] == nil && len(pairs) == maxCandidates {
					continue
				}
				name := string(plain(p.Value))
				if i := slices.IndexFunc(ids, func(id entry.ID) bool { return id.Seq > 0 && id.Process == name }); i >= 0 {
					if entries[pair] == nil {
						pairs, entries[pair] = append(pairs, pair), map[entry.ID]bool{}
					}
					entries[pair][ids[i]] = true
				}
			}
		}
	}
	if len(pairs) == 0 {
		return "", ""
	}
	best := slices.MaxFunc(pairs, func(a, b [2]string) int { return cmp.Compare(len(entries[a]), len(entries[b])) })
	return best[0], best[1]
}

var errNoFields = errors.New("it has neither a process nor a clock")

// stamp reads the fields that order an entry.
func (fields Fields) stamp(get func(path string) []byte, clocks *clockParser) (entry.Entry, error) {
	host, time, seq := get(fields.Process), get(fields.Clock), get(fields.Seq)
	switch {
	case len(time) == 0 && len(seq) == 0:
		return entry.Entry{}, errNoFields
	case len(host) == 0:
		return entry.Entry{}, fmt.Errorf("it has no %q", fields.Process)
	case len(seq) > 0 && parseCount(seq) == 0:
		return entry.Entry{}, fmt.Errorf("its %q is no number from 1 up", fields.Seq)
	case len(time) == 0:
		return entry.Entry{ID: entry.ID{Process: string(host), Seq: parseCount(seq)}}, nil
	}
	e, err := clocks.stamp(host, time)
	e.Seq = cmp.Or(parseCount(seq), e.Seq)
	return e, err
}

// stamp reads a vector or a Lamport time. With the latter the entry has no seq yet.
func (p *clockParser) stamp(host, time []byte) (entry.Entry, error) {
	if host, time = bytes.TrimSpace(host), bytes.TrimSpace(time); len(time) > 0 && len(bytes.TrimLeft(time, "0123456789")) == 0 {
		return entry.Entry{ID: entry.ID{Process: string(host)}, Lamport: clock.Lamport(parseCount(time))}, nil
	}
	if ids, ok := p.whole(time, host); ok {
		if e, ok := stamped(host, ids); ok {
			return e, nil
		}
	}
	return entry.Entry{}, errBadClock
}

// lookUp returns the value at a dotted path. A key may itself hold dots.
func lookUp(members []entry.Field, path string) []byte {
	for _, f := range members {
		if path == "" {
			break
		}
		if f.Key == path {
			return plain(f.Value)
		}
		if rest, inside := strings.CutPrefix(path, f.Key+"."); inside {
			if value := lookUp(entry.Fields(f.Value), rest); value != nil {
				return value
			}
		}
	}
	return nil
}

// without returns members less those at the given paths.
func without(members []entry.Field, paths []string) []entry.Field {
	var kept []entry.Field
	for _, f := range members {
		var inner []string
		for _, path := range paths {
			if rest, inside := strings.CutPrefix(path, f.Key+"."); inside {
				inner = append(inner, rest)
			}
		}
		if inner != nil && f.Value[0] == '{' {
			value := []byte("{")
			for _, member := range without(entry.Fields(f.Value), inner) {
				value = append(append(append(entry.AppendString(value, member.Key), ':'), member.Value...), ',')
			}
			if f.Value = append(value[:len(value)-1], '}'); len(value) == 1 {
				continue
			}
		}
		if f.Key == "" || !slices.Contains(paths, f.Key) {
			kept = append(kept, f)
		}
	}
	return kept
}

// read makes an entry of each object. The members that it has no use for become attributes.
func (fields Fields) read(f *file, lines []line) error {
	used := []string{fields.Process, fields.Clock, fields.Seq, fields.Message, fields.Time, fields.Level}
	f.warnUnused(lines)
	f.eachLine(lines, isObject, func(l line) {
		text := bytes.TrimSpace(l.text)
		if !json.Valid(text) {
			if bytes.HasPrefix(text, []byte("{")) {
				f.damaged(l, errors.New("not JSON"))
			} else {
				f.stray(l)
			}
			return
		}
		members := entry.Fields(text)
		get := func(path string) []byte { return lookUp(members, path) }
		e, err := fields.stamp(get, &f.clocks)
		switch {
		case errors.Is(err, errNoFields):
			f.stray(l)
		case err != nil:
			f.damaged(l, err)
		default:
			body := entry.Body{Msg: string(get(fields.Message)), Level: string(get(fields.Level)), Attrs: without(members, used)}
			wall := f.setTime(&body, get(fields.Time))
			f.compose(l, e, body, wall)
		}
	})
	return nil
}

// warnUnused names the fields that the user gave and no line has, as after a slip of the pen.
func (f *file) warnUnused(lines []line) {
	given := f.options.Fields
	for _, path := range [...]string{given.Seq, given.Message, given.Time, given.Level} {
		if path != "" && !slices.ContainsFunc(lines, func(l line) bool { return lookUp(entry.Fields(l.text), path) != nil }) {
			f.warnFile(f.name, fmt.Sprintf("no line has the field %q", path), false)
		}
	}
}

// setTime gives body a time from a field of its own, and returns it as a wall time.
func (f *file) setTime(body *entry.Body, text []byte) int64 {
	if wall := epoch(text); wall != 0 {
		body.Time = formatWall(wall)
		return wall
	}
	body.Time = string(text)
	return f.walls.find(text)
}
