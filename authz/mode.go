package authz

import (
	"context"
	"fmt"
	"strings"
)

// Mode says how GraphQL reports a denied read. The field is null in both.
type Mode string

const (
	// Explicit adds a FORBIDDEN error at the field's path. It is the default.
	Explicit Mode = "explicit"
	// Implicit adds no error.
	Implicit Mode = "implicit"
)

// ParseMode reads a mode, ignoring letter case and surrounding spaces.
func ParseMode(text string) (Mode, error) {
	switch mode := Mode(strings.ToLower(strings.TrimSpace(text))); mode {
	case Explicit, Implicit:
		return mode, nil
	default:
		return "", fmt.Errorf("unknown mode %q: use explicit or implicit", text)
	}
}

type modeKey struct{}

// WithMode sets the mode for operations that carry no @explicit or @implicit.
func WithMode(ctx context.Context, mode Mode) context.Context {
	return context.WithValue(ctx, modeKey{}, mode)
}

// ModeFrom returns the mode set by [WithMode], or [Explicit].
func ModeFrom(ctx context.Context) Mode {
	if mode, _ := ctx.Value(modeKey{}).(Mode); mode == Implicit {
		return Implicit
	}
	return Explicit
}
