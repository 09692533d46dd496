// Package seeded makes a package's property tests draw the same cases on each
// run. Import it for that effect. RAPID_SEED or -rapid.seed chooses other cases,
// and 0 there means new ones each time.
package seeded

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // it defines the flag
)

func init() {
	if os.Getenv("RAPID_SEED") != "" {
		return
	}
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}
