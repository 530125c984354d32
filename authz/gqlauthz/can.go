package gqlauthz

import (
	"context"
	"fmt"

	"github.com/99designs/gqlgen/graphql"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/engine"
	"github.com/fieldward/fieldward/authz/internal/operation"
)

// Can implements @can. The generated code calls it, so that a server without the
// extension fails on every gated field.
func Can(ctx context.Context, object any, next graphql.Resolver) (any, error) {
	r, fc := responseOf(ctx), graphql.GetFieldContext(ctx)
	if r == nil {
		return nil, errNotInstalled
	}
	f := r.fields[coordinate{fc.Object, fc.Field.Name}]
	if f.root {
		return r.gateRoot(ctx, fc, f, next)
	}
	loaded, ok := object.(engine.Row)
	if !ok {
		return nil, fmt.Errorf("authz: %s.%s is resolved on a %T, which is no entity", f.Type, f.Name, object)
	}
	rules, err := engine.RulesFor(ctx, r.client, f.parent.model)
	if err != nil {
		return nil, err
	}
	// A resolver may have loaded the row through the way out, or for someone else.
	row, err := engine.Refreshed(ctx, r.client, rules, loaded, false)
	if err != nil {
		return nil, err
	}
	state := &engine.RowState{}
	shown, ground := false, engine.Ground{}
	if row != nil {
		state = engine.StateOf(row)
		shown, ground = state.Shows(f.member())
	}
	switch {
	case f.Permissions:
		return rowPermissions{state, f.parent}, nil
	case shown:
		return next(ctx)
	}
	return nil, r.deny(ctx, fc, rules, f, ground, loaded)
}

// deny notes a denied read, and returns its error unless the mode is implicit.
func (r *response) deny(ctx context.Context, fc *graphql.FieldContext, rules *engine.Rules, f *field, ground engine.Ground, row engine.Row) error {
	r.mu.Lock()
	r.denials.add(f, ground, row)
	r.mu.Unlock()
	if r.modesAt(ctx, fc).mode == authz.Implicit {
		return nil
	}
	_ = r.Print(0, operation.ValuesPerError) // an excess is kept, and ends the response
	return r.withheld(rules, f, ground)
}
