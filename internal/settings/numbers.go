package settings

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// maxDuration leaves room to add durations to each other and to times.
const maxDuration = 10 * 365 * 24 * time.Hour

// Duration is a length of time, which may be 0. It is written in Go's form or
// as a bare number of milliseconds.
type Duration struct{ time.Duration }

// Set implements Value.
func (d *Duration) Set(text string) error {
	if strings.Trim(text, "0123456789.") == "" {
		text += "ms"
	}
	parsed, err := time.ParseDuration(text)
	if err != nil || parsed < 0 || parsed > maxDuration {
		return errors.New("must be a duration such as 500ms, 30s or 2h, or a number of milliseconds, from 0 to 87600h")
	}
	d.Duration = parsed
	return nil
}

// String leaves out the zeros at the end of such as 168h0m0s.
func (d Duration) String() string {
	text := d.Duration.String()
	for _, zero := range [...]string{"m0s", "h0m"} {
		if strings.HasSuffix(text, zero) {
			text = text[:len(text)-2]
		}
	}
	return text
}

// Type implements Value.
func (Duration) Type() string { return "duration" }

// Period is a Duration of at least a millisecond.
type Period Duration

// Set implements Value.
func (p *Period) Set(text string) error {
	var d Duration
	if d.Set(text) != nil || d.Duration < time.Millisecond {
		return errors.New("must be a duration such as 500ms, 30s or 2h, or a number of milliseconds, from 1ms to 87600h")
	}
	*p = Period(d)
	return nil
}

func (p Period) String() string { return Duration(p).String() }

// Type implements Value.
func (Period) Type() string { return "duration" }

// Count is a number from 1 up, always decimal.
type Count int

// Set implements Value.
func (c *Count) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n < 1 {
		return errors.New("must be a whole number from 1 to 2147483647")
	}
	*c = Count(n)
	return nil
}

func (c Count) String() string { return strconv.Itoa(int(c)) }

// Type implements Value.
func (Count) Type() string { return "number" }

// Replicas is a number of copies that JetStream allows.
type Replicas int

// Set implements Value.
func (r *Replicas) Set(text string) error {
	var c Count
	if c.Set(text) != nil || c > 5 {
		return errors.New("must be a whole number from 1 to 5")
	}
	*r = Replicas(c)
	return nil
}

func (r Replicas) String() string { return strconv.Itoa(int(r)) }

// Type implements Value.
func (Replicas) Type() string { return "number" }

// Bytes is a size with room for the largest message.
type Bytes int64

// Set implements Value.
func (b *Bytes) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	if err != nil || n < 1<<20 || n > 1<<48 {
		return errors.New("must be a size such as 256MiB or 2GB, or a number of bytes, from 1MiB to 256TiB")
	}
	*b = Bytes(n)
	return nil
}

func (b Bytes) String() string { return humanize.IBytes(uint64(b)) }

// Type implements Value.
func (Bytes) Type() string { return "size" }

// Share is a number from 0 to 1.
type Share float64

// Set implements Value.
func (s *Share) Set(text string) error {
	share, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(share) || share < 0 || share > 1 {
		return errors.New("must be a number from 0 to 1, such as 0.1")
	}
	*s = Share(share)
	return nil
}

func (s Share) String() string { return strconv.FormatFloat(float64(s), 'g', -1, 64) }

// Type implements Value.
func (Share) Type() string { return "share" }

// Seed is a seed that may be unset, which is not the same as 0.
type Seed struct {
	seed  uint64
	given bool
}

// Set implements Value.
func (s *Seed) Set(text string) error {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return errors.New("must be a whole number from 0 to 18446744073709551615")
	}
	*s = Seed{seed, true}
	return nil
}

// OrRandom returns the seed, drawing it first if it is unset. One that is
// drawn is short enough to type again.
func (s *Seed) OrRandom() uint64 {
	if !s.given {
		*s = Seed{rand.Uint64N(1e9), true}
	}
	return s.seed
}

func (s Seed) String() string {
	if !s.given {
		return ""
	}
	return strconv.FormatUint(s.seed, 10)
}

// Type implements Value.
func (Seed) Type() string { return "number" }
