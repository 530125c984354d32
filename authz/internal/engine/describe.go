package engine

import (
	"fmt"
	"runtime"
	"strings"
	"sync"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

// describe gives a rule's text and position. It never includes a value.
func describe(r *rule) authz.Rule {
	if r == nil {
		return authz.Rule{}
	}
	source := r.source
	described := locate(source.Caller)
	described.Reason, described.Text = source.Reason, r.note
	if r.note != "" {
		return described
	}
	var args []string
	if source.Action != "" {
		args = append(args, source.Action)
	}
	for _, member := range source.Members {
		args = append(args, member.Name)
	}
	whens := len(source.When)
	if whens > 0 && (source.Kind == spec.Scope || source.Kind == spec.Ensure) {
		args, whens = append(args, "…"), whens-1
	}
	described.Text = fmt.Sprintf("%s(%s)", source.Kind, strings.Join(args, ", ")) +
		strings.Repeat(".When(…)", whens) + strings.Repeat(".Unless(…)", len(source.Unless))
	return described
}

func locate(counter uintptr) authz.Rule {
	if known, ok := positions.Load(counter); ok {
		return known.(authz.Rule)
	}
	frame, _ := runtime.CallersFrames([]uintptr{counter}).Next()
	position := authz.Rule{File: shorten(frame.File), Line: frame.Line}
	positions.Store(counter, position)
	return position
}

// positions is bounded by the number of rules in the program's source.
var positions sync.Map

// panicSite returns the line that panicked, when called from a deferred function.
func panicSite() string {
	counters := make([]uintptr, 32)
	frames := runtime.CallersFrames(counters[:runtime.Callers(3, counters)])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") && !strings.HasPrefix(frame.Function, "internal/runtime/") {
			return fmt.Sprintf("%s:%d", shorten(frame.File), frame.Line)
		}
	}
}
