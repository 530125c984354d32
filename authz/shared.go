package authz

import (
	"entgo.io/ent"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz/internal/spec"
)

// SharedRules are the rules of a policy that serves several models. Its
// conditions are plain SQL predicates, such as sql.FieldEQ, and it names fields
// with [Named].
type SharedRules = Rules[func(*sql.Selector)]

// Shared returns a policy for a mixin. Its rules join those of each model that
// uses the mixin:
//
//	return authz.Shared(func(v Viewer, r authz.SharedRules) {
//		r.Cannot(authz.Fetch).Unless(sql.FieldEQ("tenant_id", v.Tenant))
//		r.Preset(authz.Create, authz.Named[uuid.UUID]("tenant_id").To(v.Tenant))
//	})
func Shared[V any](declare func(V, SharedRules)) ent.Policy {
	return spec.NewSource(func(viewer V, policy *spec.Policy) {
		declare(viewer, SharedRules(spec.Pack(policy)))
	})
}

// Named names a field or an edge in a [Shared] policy. The client's
// VerifyPolicies reports a name or a type that the model does not have.
func Named[T any](name string) Field[func(*sql.Selector), T] {
	var sample T
	return Field[func(*sql.Selector), T](spec.Pack(&spec.Member{Name: name, Sample: sample}))
}
