package naive

import (
	"strings"
	"testing"
)

func TestCheckFindsEachFault(t *testing.T) {
	const (
		a1      = `{"process":"a","seq":1}`
		a2      = `{"process":"a","seq":2}`
		a1Late  = `{"process":"a","seq":1,"late":true}`
		a1Gap   = `{"kind":"gap","process":"a","from":1,"to":1}`
		a2Gap   = `{"kind":"gap","process":"a","from":2,"to":2}`
		bCause  = `{"process":"b","seq":1,"cause":{"process":"a","seq":2}}`
		bVector = `{"process":"b","seq":1,"vector":{"a":2,"b":1,"c":0}}`
	)
	type faults struct{ early, repeats, misplaced, mismarked int }
	for name, c := range map[string]struct {
		log  []string
		want faults
	}{
		"in order":                     {[]string{a1, a2, bVector}, faults{}},
		"before its own previous":      {[]string{a2, a1}, faults{early: 1}},
		"before its cause":             {[]string{a1, bCause, a2}, faults{early: 1}},
		"before what its vector names": {[]string{a1, bVector, a2}, faults{early: 1}},
		"before its cause's cause":     {[]string{a2, bCause, a1}, faults{early: 2}},
		"a gap on the way excuses":     {[]string{a2Gap, bCause, a1}, faults{}},
		"another gap does not":         {[]string{a1Gap, bCause, a2}, faults{early: 1}},
		"a later gap does not":         {[]string{a2, a1Gap}, faults{early: 1}},
		"late":                         {[]string{a1Gap, a2, a1Late}, faults{}},
		"late and not marked":          {[]string{a1Gap, a1}, faults{mismarked: 1}},
		"marked and not late":          {[]string{a1Late}, faults{mismarked: 1}},
		"twice":                        {[]string{a1, a1}, faults{repeats: 1}},
		"a hole in n":                  {[]string{`{"n":1,` + a1[1:], `{"n":3,` + a2[1:]}, faults{misplaced: 1}},
	} {
		r, err := Check([]byte(strings.Join(c.log, "\n")))
		got := faults{r.Early, r.Repeats, r.Misplaced, r.Mismarked}
		if err != nil || got != c.want || (r.Err() == nil) != (c.want == faults{}) {
			t.Errorf("%s: got %+v (%v, %v), want %+v", name, got, err, r.Err(), c.want)
		}
	}
	if _, err := Check([]byte(a1 + "\nnot JSON")); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v for a line that is not JSON", err)
	}
}
