package gqlauthz

import (
	"context"
	"errors"
	"fmt"

	"entgo.io/ent/dialect/sql"
	"github.com/99designs/gqlgen/graphql"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/engine"
)

// resource is what @can loaded for a root field.
type resource struct{ row, parent engine.Row }

type resourceKey struct{}

// Resource returns the row that @can on the current root field loaded and
// authorized, as the viewer may see it. It panics if @can loaded no such row.
func Resource[E any, R interface {
	*E
	Authz() authz.RowAccess
}](ctx context.Context) R {
	loaded, _ := ctx.Value(resourceKey{}).(resource)
	return mustBe[R](loaded.row)
}

// Parent is [Resource] for the row named by @can's parent argument.
func Parent[E any, R interface {
	*E
	Authz() authz.RowAccess
}](ctx context.Context) R {
	loaded, _ := ctx.Value(resourceKey{}).(resource)
	return mustBe[R](loaded.parent)
}

func mustBe[R any](row engine.Row) R {
	typed, ok := row.(R)
	if !ok {
		panic(fmt.Sprintf("authz: @can on this field loaded no %T", typed))
	}
	return typed
}

// refuseGuest refuses a mutation that the policy never lets a guest make.
func (r *response) refuseGuest(ctx context.Context, f *field) error {
	if f == nil || f.Can == nil {
		return nil
	}
	// A broken policy is reported when the field is resolved.
	if rules, err := engine.RulesFor(ctx, r.client, f.model); err == nil && rules.Guest() {
		if refusal := rules.Refusal(f.Can.Action, nil); refusal != nil {
			engine.ReportDenial(ctx, r.client, refusal)
			return refusal
		}
	}
	return nil
}

// gateRoot loads and authorizes a root field's resource, then runs its resolver.
func (r *response) gateRoot(ctx context.Context, fc *graphql.FieldContext, f *field, next graphql.Resolver) (any, error) {
	rules, err := engine.RulesFor(ctx, r.client, f.model)
	if err != nil {
		return nil, err
	}
	loaded, err := r.load(ctx, fc, f)
	switch {
	case r.mutating():
		if err == nil {
			err = r.authorizeWrite(ctx, fc, f, rules, loaded.row)
		}
		if err != nil {
			engine.ReportDenial(ctx, r.client, err, givenKeys(fc, f)...)
			return nil, err
		}
	case errors.Is(err, authz.NotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case f.member() != nil:
		if shown, ground := engine.StateOf(loaded.row).Shows(f.member()); !shown {
			return nil, r.deny(ctx, fc, rules, f, ground, loaded.row)
		}
	}
	return next(context.WithValue(ctx, resourceKey{}, loaded))
}

func givenKeys(fc *graphql.FieldContext, f *field) []engine.Key {
	if f.Can.ID == "" {
		return nil
	}
	return []engine.Key{engine.KeyOf(fc.Args[f.Can.ID])}
}

func (r *response) load(ctx context.Context, fc *graphql.FieldContext, f *field) (loaded resource, err error) {
	can := f.Can
	sel := &engine.Select{}
	if can.Parent != "" {
		edge := f.model.Member(can.Parent)
		if loaded.parent, err = r.loadRow(ctx, edge.Target, can.Action, fc.Args[can.ParentID], &engine.Select{}); err != nil {
			return loaded, err
		}
		sel.Shape = sql.FieldEQ(edge.Column, edge.Target.KeyOf(loaded.parent).Arg())
	}
	if can.Partial {
		sel.Columns = r.Columns(fc, f.model)
	}
	if can.ID != "" {
		loaded.row, err = r.loadRow(ctx, f.model, can.Action, fc.Args[can.ID], sel)
	}
	return loaded, err
}

func (r *response) loadRow(ctx context.Context, model *engine.Model, action authz.Action, id any, sel *engine.Select) (engine.Row, error) {
	key, err := model.KeyFor(id)
	if err != nil {
		return nil, err
	}
	under := sel.Shape
	sel.Shape = func(s *sql.Selector) {
		if model.WithKeys(key)(s); under != nil {
			under(s)
		}
	}
	rows, err := model.Query(r.client)(ctx, sel)
	if err != nil {
		return nil, err
	}
	if len(rows) > 0 {
		return rows[0], nil
	}
	rules, err := engine.RulesFor(ctx, r.client, model)
	if err != nil {
		return nil, err
	}
	return nil, rules.Missing(action)
}

// authorizeWrite is an early answer, before the resolver can do anything. The
// write itself decides again, under a lock.
func (r *response) authorizeWrite(ctx context.Context, fc *graphql.FieldContext, f *field, rules *engine.Rules, row engine.Row) error {
	refuse := rules.Refusal
	if row != nil {
		refuse = engine.StateOf(row).Refusal
	}
	if refusal := refuse(f.Can.Action, f.member()); refusal != nil {
		return refusal
	}
	return r.checkInputs(ctx, fc, f, row)
}
