package entry

import "fmt"

// Reason is the kind of fault for which a line is refused. The reasons are
// few and fixed, because they label a metric.
type Reason string

// The faults that Parse finds.
const (
	NotJSON      Reason = "not_json"
	MissingField Reason = "missing_field"
	BadField     Reason = "bad_field"
	OutOfRange   Reason = "out_of_range"
	TooLong      Reason = "too_long"
	TooDeep      Reason = "too_deep"
	TooWide      Reason = "too_wide"
)

// Error is why a line was refused.
type Error struct {
	Reason Reason
	Detail string
}

func (e *Error) Error() string { return e.Detail }

func refuse(reason Reason, format string, args ...any) *Error {
	return &Error{reason, fmt.Sprintf(format, args...)}
}
