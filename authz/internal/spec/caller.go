package spec

import (
	"context"
	"sync"
)

// Subject is a viewer with the rules compiled for them so far.
type Subject struct {
	Viewer any
	// Compiled belongs to the engine.
	Compiled sync.Map
}

// Caller says on whose behalf a context acts.
type Caller struct {
	// Subject is nil until the context is given a viewer.
	Subject *Subject
	// Exit is set once the context has taken the way out.
	Exit *Exit
}

// Exit records a call of authz.Insecure.
type Exit struct {
	Reason string
	Caller uintptr
	// Silent marks the engine's own unrestricted reads, which nobody is told of.
	Silent bool
}

type callerKey struct{}

// WithCaller replaces the caller of a context.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, &caller)
}

// CallerOf returns the caller of a context, or the zero Caller.
func CallerOf(ctx context.Context) Caller {
	if caller, ok := ctx.Value(callerKey{}).(*Caller); ok {
		return *caller
	}
	return Caller{}
}

// Viewer returns the caller's viewer, or nil.
func (c Caller) Viewer() any {
	if c.Subject == nil {
		return nil
	}
	return c.Subject.Viewer
}
