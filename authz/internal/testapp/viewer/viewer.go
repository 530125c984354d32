// Package viewer has the test app's viewer.
package viewer

import (
	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
)

// Viewer carries its own policies, so that a test needs no generation to change them.
type Viewer struct {
	Guest bool
	// A nil policy declares no rule.
	User func(*policy.UserRules)
	Doc  func(*policy.DocRules)
	// Shared comes to Doc through a mixin.
	Shared func(authz.SharedRules)
	// Verdict is what a plain privacy rule, ahead of Doc's policy, decides.
	Verdict error
}

// IsGuest tells authz whether a refused write is Unauthenticated.
func (v Viewer) IsGuest() bool { return v.Guest }
