package holdback

import (
	"fmt"
	"time"
)

// Rule decides when an entry is released.
type Rule uint8

// The three rules. The zero Rule is Vector.
const (
	Vector  Rule = iota // once all that the entry depends on is released
	Lamport             // as Vector, and in order of time, up to the Bound
	None                // on arrival
)

var ruleNames = [...]string{"vector", "lamport", "none"}

func (r Rule) String() string { return ruleNames[r] }

// ParseRule reads a rule's name.
func ParseRule(name string) (Rule, error) {
	for rule, known := range ruleNames {
		if name == known {
			return Rule(rule), nil
		}
	}
	return 0, fmt.Errorf("%q is not a clock: use none, lamport or vector", name)
}

// Bound is how the Lamport rule sets an entry's time against the least time
// of all live processes.
type Bound uint8

// All three are safe. The first holds the fewest entries.
const (
	AtMostNext Bound = iota // time <= least + 1
	AtMost                  // time <= least
	Below                   // time < least
)

// Config is all that the order depends on, apart from the input.
type Config struct {
	Rule  Rule
	Bound Bound

	// MaxWait is the longest that an entry is held, and that a silent process
	// stays live. Zero means for ever.
	MaxWait time.Duration

	// MaxHeldBytes bounds the held entries' lines. Past it the oldest waits are
	// given up. Zero means no limit.
	MaxHeldBytes int64

	// MaxProcesses bounds the processes that are known, departed ones included.
	// Past it the one silent longest is forgotten. Zero means no limit.
	MaxProcesses int
}

// Outcome is what became of a record.
type Outcome uint8

// Only an accepted entry is ever released.
const (
	Accepted Outcome = iota
	Repeat           // it came before
	Conflict         // another entry came before with its process and seq
)

func (o Outcome) String() string { return [...]string{"accepted", "repeat", "conflict"}[o] }
