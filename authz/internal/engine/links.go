package engine

import (
	"context"
	"fmt"
	"slices"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/manifest"
)

// checkLinks refuses a link to a row that the viewer cannot fetch.
func (st *step) checkLinks(ctx context.Context) error {
	for _, c := range st.named {
		if c.member.Edge == nil || st.rules.preset(st.action, c.member) != nil {
			continue
		}
		keys := slices.DeleteFunc(keysOf(c.values), func(key Key) bool { return key == st.vouched })
		found, err := st.fetchable(ctx, c.member.Target, keys)
		if err != nil {
			return err
		}
		if len(found) < len(keys) {
			return st.rules.missingLink(st.action, c.member)
		}
	}
	return nil
}

func (st *step) fetchable(ctx context.Context, model *Model, keys []Key) ([]Key, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	rules, err := st.rules.book.rulesFor(model)
	if err != nil {
		return nil, err
	}
	found, err := rules.find(ctx, st.tx, model.WithKeys(keys...))
	return keysOfTargets(found), err
}

// authorizeFarEnds asks the policy of the rows that hold the links being changed.
func (st *step) authorizeFarEnds(ctx context.Context) error {
	for _, c := range st.named {
		edge := c.member.Edge
		if edge == nil || edge.Holder == manifest.Near || st.Model.Public && c.member.Target.Public {
			continue
		}
		switch {
		case c.member.Target.Public:
			return unsupported(st.Model, fmt.Sprintf("a write to %s, whose links are held by %s, a model with no policy,", c.member, edge.Target))
		case edge.Holder == manifest.Both && edge.Unique:
			return unsupported(st.Model, fmt.Sprintf("a write to %s, whose key is stored at both ends,", c.member))
		case c.member.Inverse.Immutable:
			return st.rules.invalid(st.action, c.member, nil, fmt.Sprintf("be left alone, since %s is immutable", c.member.Inverse))
		}
		rules, err := st.rules.book.rulesFor(c.member.Target)
		if err != nil {
			return err
		}
		holders, err := rules.reach(ctx, st.tx, sql.OrPredicates(c.member.Target.WithKeys(keysOf(c.values)...), st.unlinked(c)))
		if err != nil {
			return err
		}
		for _, holder := range holders {
			if refusal := rules.refuse(authz.Update, c.member.Inverse, holder.facts); refusal != nil {
				return refusal
			}
		}
	}
	return nil
}

// unlinked matches the rows at an edge's far end that a change visibly unlinks.
func (st *step) unlinked(c change) func(*sql.Selector) {
	return func(s *sql.Selector) {
		if st.action == authz.Create || !c.cleared && len(c.removed) == 0 {
			s.Where(sql.False())
			return
		}
		own, id := keysOfTargets(st.targets), s.C(c.member.Target.IDColumn)
		var linked *sql.Predicate
		if join := c.member.Edge.Join; join != nil {
			t := sql.Dialect(s.Dialect()).Table(join.Table)
			linked = sql.In(id, sql.Select(t.C(join.FarColumn)).From(t).Where(Among(t.C(join.NearColumn), own)))
		} else {
			linked = Among(s.C(c.member.Inverse.Column), own)
		}
		if !c.cleared {
			linked = sql.And(linked, Among(id, keysOf(c.removed)))
		}
		s.Where(sql.And(linked, sql.Not(Among(id, keysOf(c.values)))))
	}
}

// detachLinks takes from ent the link changes that it would make unchecked. Those
// that other rows hold are kept for writeFarEnds. Removals from a join table are
// narrowed to the links that the viewer can see.
func (st *step) detachLinks(ctx context.Context) error {
	for _, c := range st.final {
		edge := c.member.Edge
		if _, named := changeOf(st.named, c.member); !named || edge == nil || st.Model.Public && c.member.Target.Public {
			continue
		}
		var err error
		switch {
		case edge.Holder == manifest.Far:
			if len(st.targets) > 1 && len(c.values) > 0 && edge.Join == nil {
				return st.rules.invalid(st.action, c.member, nil, "be added to one row at a time")
			}
			st.far = append(st.far, c)
			// ent will not create a row without a required edge, so it makes that link too.
			if st.action != authz.Create || c.member.Nullable {
				err = st.mutation.ResetEdge(edge.Name)
			}
		case edge.Join != nil && (c.cleared || len(c.removed) > 0):
			err = st.narrowRemovals(ctx, c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (st *step) narrowRemovals(ctx context.Context, c change) error {
	rules, err := st.rules.book.rulesFor(c.member.Target)
	if err != nil {
		return err
	}
	visible, err := rules.find(ctx, st.tx, st.unlinked(c))
	if err != nil {
		return err
	}
	name := c.member.Edge.Name
	if err := st.mutation.ResetEdge(name); err != nil {
		return err
	}
	for _, row := range visible {
		if err := st.mutation.Unlink(name, row.key); err != nil {
			return err
		}
	}
	for _, key := range keysOf(c.values) {
		if err := st.mutation.Link(name, key); err != nil {
			return err
		}
	}
	return nil
}

func (st *step) changesJoins() bool {
	return slices.ContainsFunc(st.final, func(c change) bool { return c.member.Edge != nil && c.member.Edge.Join != nil })
}

// writeFarEnds makes each link change as an update of the rows that hold the link,
// so that their checks, presets and hooks apply.
func (st *step) writeFarEnds(ctx context.Context) error {
	for _, c := range st.far {
		inverse := c.member.Inverse.Edge
		for _, own := range st.targets {
			if c.cleared || len(c.removed) > 0 {
				one := *st
				one.targets = []target{own}
				_, err := st.updateFarEnd(ctx, c, own.key, one.unlinked(c), func(m Mutation) error {
					if inverse.Unique {
						return m.ClearEdge(inverse.Name)
					}
					return m.Unlink(inverse.Name, own.key)
				})
				if err != nil {
					return err
				}
			}
			if added := keysOf(c.values); len(added) > 0 {
				count, err := st.updateFarEnd(ctx, c, own.key, c.member.Target.WithKeys(added...), func(m Mutation) error {
					return m.Link(inverse.Name, own.key)
				})
				if err != nil {
					return err
				}
				if count < len(added) {
					return st.rules.missingLink(st.action, c.member)
				}
			}
		}
	}
	return nil
}

func (st *step) updateFarEnd(ctx context.Context, c change, own Key, filter func(*sql.Selector), edit func(Mutation) error) (int, error) {
	w := c.member.Target.Update(st.tx)
	w.vouched = own
	m := c.member.Target.Adapt(w.Mutations[0])
	m.Rebind(st.tx, filter)
	if err := edit(m); err != nil {
		return 0, err
	}
	written, err := Save(ctx, w)
	return written.Count, err
}
