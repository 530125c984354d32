package gqlauthz

import (
	"context"
	"fmt"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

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
	if r.modeAt(ctx, fc) == authz.Implicit {
		return nil
	}
	_ = r.Print(0, operation.ValuesPerError) // an excess is kept, and ends the response
	return r.withheld(rules, f, ground)
}

// modeAt returns the mode of the nearest directive, or else the context's.
func (r *response) modeAt(ctx context.Context, fc *graphql.FieldContext) authz.Mode {
	op := r.request.Operation
	for ; fc != nil; fc = fc.Parent {
		if fc.Field.Field != nil {
			if mode := modeOf(fc.Field.Directives); mode != "" {
				return mode
			}
		}
	}
	if op.Operation == ast.Subscription {
		// gqlgen leaves a stream's root field out of each event's contexts.
		for _, root := range graphql.CollectFields(r.request, op.SelectionSet, nil) {
			if mode := modeOf(root.Directives); mode != "" {
				return mode
			}
		}
	}
	if mode := modeOf(op.Directives); mode != "" {
		return mode
	}
	return authz.ModeFrom(ctx)
}

// modeOf returns "" if the directives choose no mode. Given both, it reports.
func modeOf(directives ast.DirectiveList) authz.Mode {
	for _, mode := range [...]authz.Mode{authz.Explicit, authz.Implicit} {
		if directives.ForName(string(mode)) != nil {
			return mode
		}
	}
	return ""
}
