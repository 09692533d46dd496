package chatter

import "strconv"

var names = [...]string{
	"john", "paul", "ringo", "george", "yoko", "linda", "brian", "stuart",
	"pete", "billy", "cynthia", "pattie", "maureen", "astrid", "klaus", "mal",
	"neil", "derek", "eric", "ravi", "julia", "jude", "lucy", "rita",
	"eleanor", "michelle", "martha", "molly", "desmond", "maxwell", "sadie", "rocky",
}

// Name returns the i-th readable name, from 0. No two are the same: after the
// list come john2, paul2 and so on.
func Name(i int) string {
	name := names[i%len(names)]
	if round := i / len(names); round > 0 {
		name += strconv.Itoa(round + 1)
	}
	return name
}

// Names returns the first n names.
func Names(n int) []string {
	first := make([]string, n)
	for i := range first {
		first[i] = Name(i)
	}
	return first
}
