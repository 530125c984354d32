package spec

import (
	"context"
	"fmt"

	"entgo.io/ent"
	"entgo.io/ent/privacy"
)

// Source is a policy function in the form of an ent privacy rule.
//
// The generated client finds it among a model's rules and enforces it around
// each statement. As a rule it only skips, so the rules beside it still run and
// can deny, while no Allow of theirs can lift it.
type Source struct {
	Declare func(viewer any, policy *Policy) error
}

// NewSource wraps a policy function that takes viewers of type V.
func NewSource[V any](declare func(V, *Policy)) *Source {
	return &Source{Declare: func(viewer any, policy *Policy) error {
		typed, ok := viewer.(V)
		if !ok {
			return fmt.Errorf("the context's viewer is a %T, but the policy takes a %T", viewer, typed)
		}
		declare(typed, policy)
		return nil
	}}
}

// EvalQuery implements ent.Policy.
func (*Source) EvalQuery(context.Context, ent.Query) error { return privacy.Skip }

// EvalMutation implements ent.Policy.
func (*Source) EvalMutation(context.Context, ent.Mutation) error { return privacy.Skip }
