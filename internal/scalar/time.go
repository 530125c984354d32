// Package scalar holds the GraphQL scalars for which gqlgen's own are too lenient.
package scalar

import (
	"errors"
	"time"

	"github.com/99designs/gqlgen/graphql"
)

// MarshalTime writes RFC 3339.
func MarshalTime(t time.Time) graphql.Marshaler { return graphql.MarshalTime(t) }

// UnmarshalTime reads a time that both databases compare alike. PostgreSQL keeps
// microseconds, and SQLite compares text, which needs a year of four digits.
func UnmarshalTime(value any) (time.Time, error) {
	t, err := graphql.UnmarshalTime(value)
	if err == nil && value == "" {
		err = errors.New("a time cannot be empty")
	}
	earliest, latest := time.Time{}, time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC)
	switch {
	case t.Before(earliest):
		t = earliest
	case t.After(latest):
		t = latest
	}
	return t.UTC().Truncate(time.Microsecond), err
}
