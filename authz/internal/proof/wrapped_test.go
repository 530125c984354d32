package proof

import (
	"errors"
	"testing"

	"entgo.io/ent"
	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/user"
	"github.com/fieldward/fieldward/authz/internal/testapp/viewer"
)

type wrapper struct{ ent.Policy }

// It changes a global, so it must not be parallel.
func TestPolicyInsideAnotherRuleDenies(t *testing.T) {
	registered := user.Policy
	defer func() { user.Policy = registered }()
	user.Policy = privacy.Policies{registered, wrapper{policy.User(func(_ viewer.Viewer, r *policy.UserRules) { r.Cannot(authz.Fetch) })}}

	onEach(t, func(t *testing.T, a *app) {
		for _, err := range []error{errorOf(a.User.Query().All(asAnn(t))), a.User.UpdateOneID(ann).SetName("anne").Exec(asAnn(t))} {
			if !errors.Is(err, privacy.Deny) {
				t.Errorf("got %v, want a denial", err)
			}
		}
	})
}
