package render

import (
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
)

// Filter chooses records. The zero value keeps all. A gap is judged by its
// process alone, since it may stand for entries that would have matched.
type Filter struct {
	processes []string
	texts     []string // in lower case
	values    []keyValue
}

type keyValue struct{ key, value string }

// NewFilter keeps the entries that match any of the globs in processes, hold
// all of texts in any case, and have every key=value in where.
func NewFilter(processes, texts, where []string) (Filter, error) {
	f := Filter{processes: processes}
	for _, glob := range processes {
		if _, err := path.Match(glob, ""); err != nil {
			return Filter{}, fmt.Errorf(`%q is not a glob: use *, ? and [a-z], and \ before a character meant as itself`, glob)
		}
	}
	for _, text := range texts {
		f.texts = append(f.texts, strings.ToLower(text))
	}
	for _, condition := range where {
		key, value, ok := strings.Cut(condition, "=")
		if !ok || key == "" {
			return Filter{}, fmt.Errorf("%q is not a condition: write key=value, such as order=7", condition)
		}
		f.values = append(f.values, keyValue{key, value})
	}
	return f, nil
}

func (f Filter) empty() bool { return len(f.processes)+len(f.texts)+len(f.values) == 0 }

func (f Filter) keeps(e entry.Entry, body entry.Body) bool {
	if len(f.processes) > 0 && !slices.ContainsFunc(f.processes, func(glob string) bool {
		return matches(glob, e.Process) || matches(glob, entry.Service(e.Process))
	}) {
		return false
	}
	if e.Kind == entry.Gap {
		return true
	}
	for _, text := range f.texts {
		if !holds(body, text) {
			return false
		}
	}
	for _, want := range f.values {
		if !has(body, want) {
			return false
		}
	}
	return true
}

// matches hides slashes from path.Match: in a name they are nothing special.
func matches(glob, name string) bool {
	ok, _ := path.Match(strings.ReplaceAll(glob, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
	return ok || glob == name
}

func holds(body entry.Body, lower string) bool {
	if strings.Contains(strings.ToLower(body.Msg), lower) {
		return true
	}
	for f := range Attributes(body) {
		if strings.Contains(strings.ToLower(f.Key+"="+f.Text()), lower) {
			return true
		}
	}
	return false
}

func has(body entry.Body, want keyValue) bool {
	for f := range Attributes(body) {
		if f.Key == want.key && f.Text() == want.value {
			return true
		}
	}
	return false
}

// Attributes yields an entry's attributes and unknown fields, with groups
// opened into dotted keys.
func Attributes(body entry.Body) iter.Seq[entry.Field] {
	return func(yield func(entry.Field) bool) {
		_ = flatten("", body.Attrs, yield) && flatten("", body.Extra, yield)
	}
}

// maxPrefix stops a long group name from being repeated for each of many members.
const maxPrefix = 128

func flatten(prefix string, fields []entry.Field, yield func(entry.Field) bool) bool {
	for _, f := range fields {
		f.Key = prefix + f.Key
		var group []entry.Field
		if f.Value[0] == '{' && len(f.Key) < maxPrefix {
			group = entry.Fields(f.Value)
		}
		if group == nil && !yield(f) || group != nil && !flatten(f.Key+".", group, yield) {
			return false
		}
	}
	return true
}
