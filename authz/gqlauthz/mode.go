package gqlauthz

import (
	"context"
	"slices"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldward/fieldward/authz"
)

// modes is the mode at one place in a response. Several fields of an operation may
// merge into that place, each under its own directives, while gqlgen keeps only the
// first. The place is explicit if any of them is.
type modes struct {
	mode   authz.Mode
	merged []occurrence
	below  map[coordinate]*modes
}

type occurrence struct {
	selections ast.SelectionSet
	mode       authz.Mode
}

// topModes returns the mode of the operation as a whole.
func (r *response) topModes(ctx context.Context) *modes {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.top == nil {
		op := r.request.Operation
		r.top = &modes{mode: modeOf(op.Directives, authz.ModeFrom(ctx))}
		if r.fieldsChooseModes {
			r.top.merged = []occurrence{{op.SelectionSet, r.top.mode}}
		}
	}
	return r.top
}

// modesAt returns the mode of the field being resolved.
func (r *response) modesAt(ctx context.Context, fc *graphql.FieldContext) *modes {
	at := r.topModes(ctx)
	if at.merged == nil {
		return at
	}
	var path []coordinate
	for ; fc != nil; fc = fc.Parent {
		if fc.Field.Field != nil {
			path = append(path, coordinate{fc.Object, fc.Field.Alias})
		}
	}
	// gqlgen may leave a stream's root field out of an event's contexts.
	if op, stream := r.request.Operation, r.schema.Subscription; op.Operation == ast.Subscription && path[len(path)-1].parent != stream.Name {
		path = append(path, coordinate{stream.Name, graphql.CollectFields(r.request, op.SelectionSet, nil)[0].Alias})
	}
	for _, step := range slices.Backward(path) {
		at = r.modesBelow(at, step)
	}
	return at
}

// modesBelow takes one step down, to the field of an object type with an alias.
func (r *response) modesBelow(above *modes, step coordinate) *modes {
	if above.merged == nil {
		return above
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := above.below[step]; known != nil {
		return known
	}
	found := &modes{mode: authz.Implicit}
	for _, parent := range above.merged {
		r.merge(found, parent.selections, parent.mode, step, map[string]bool{})
	}
	if above.below == nil {
		above.below = map[coordinate]*modes{}
	}
	above.below[step] = found
	return found
}

func (r *response) merge(into *modes, selections ast.SelectionSet, inherited authz.Mode, step coordinate, spread map[string]bool) {
	applies := func(condition string, directives ast.DirectiveList) bool {
		return (condition == "" || slices.Contains(r.objects[step.parent].satisfies, condition)) && r.included(directives)
	}
	for _, selection := range selections {
		switch s := selection.(type) {
		case *ast.Field:
			if s.Alias == step.name && r.included(s.Directives) {
				mode := modeOf(s.Directives, inherited)
				if into.merged = append(into.merged, occurrence{s.SelectionSet, mode}); mode == authz.Explicit {
					into.mode = mode
				}
			}
		case *ast.InlineFragment:
			if applies(s.TypeCondition, s.Directives) {
				r.merge(into, s.SelectionSet, inherited, step, spread)
			}
		case *ast.FragmentSpread:
			if !spread[s.Name] && applies(s.Definition.TypeCondition, s.Directives) {
				spread[s.Name] = true
				r.merge(into, s.Definition.SelectionSet, inherited, step, spread)
			}
		}
	}
}

func (r *response) included(directives ast.DirectiveList) bool {
	is := func(name string, value bool) bool {
		directive := directives.ForName(name)
		return directive != nil && directive.ArgumentMap(r.request.Variables)["if"] == value
	}
	return !is("skip", true) && !is("include", false)
}

// modeOf returns the mode that directives choose. Given both, it reports.
func modeOf(directives ast.DirectiveList, otherwise authz.Mode) authz.Mode {
	for _, mode := range [...]authz.Mode{authz.Explicit, authz.Implicit} {
		if directives.ForName(string(mode)) != nil {
			return mode
		}
	}
	return otherwise
}
