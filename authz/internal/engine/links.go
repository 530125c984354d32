package engine

import (
	"context"
	"fmt"
	"slices"

	"entgo.io/ent"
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

// heldElsewhere reports whether the rows at an edge's far end have a say in its links.
func (m *Member) heldElsewhere() bool {
	return m.Edge != nil && m.Edge.Holder != manifest.Near && (!m.Model.Public || !m.Target.Public)
}

// delegates reports whether the write leaves a member's links to their far end. For
// an edge that is its own inverse, the write at that end makes them.
func (st *step) delegates(member *Member) bool { return member.heldElsewhere() && st.vouched.IsNull() }

// holders returns the rules of the rows that hold a member's links, or why no
// write can go through them.
func (r *Rules) holders(action authz.Action, member *Member) (*Rules, error) {
	switch edge := member.Edge; {
	case member.Target.Public:
		return nil, unsupported(r.Model, fmt.Sprintf("a write to %s, whose links are held by %s, a model with no policy,", member, edge.Target))
	case edge.Holder == manifest.Both && edge.Unique:
		return nil, unsupported(r.Model, fmt.Sprintf("a write to %s, whose key is stored at both ends,", member))
	case member.Inverse.Immutable:
		return nil, r.invalid(action, member, nil, fmt.Sprintf("be left alone, since %s is immutable", member.Inverse))
	}
	return r.book.rulesFor(member.Target)
}

// farExtent says which rows at a member's far end let it be written.
func (r *Rules) farExtent(action authz.Action, member *Member) authz.Extent {
	if action == authz.View || !r.Restricted() || !member.heldElsewhere() {
		return authz.Always
	}
	switch far, err := r.holders(action, member); {
	case err != nil:
		return authz.Never
	case far.preset(authz.Update, member.Inverse) != nil:
		return authz.Sometimes
	default:
		return far.Extent(authz.Update, member.Inverse)
	}
}

// authorizeFarEnds asks the policy of the rows that hold the links being changed.
func (st *step) authorizeFarEnds(ctx context.Context) error {
	for _, c := range st.named {
		if !st.delegates(c.member) {
			continue
		}
		rules, err := st.rules.holders(st.action, c.member)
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

// followHooks drops the rows that a hook's predicate has excluded from an update
// of many. ent would skip them, but the engine changes their links itself.
func (st *step) followHooks(ctx context.Context) error {
	changesLinks := slices.ContainsFunc(st.named, func(c change) bool { return c.member.Edge != nil && !c.member.IsForeignKey() })
	if !changesLinks || !st.mutation.Op().Is(ent.OpUpdate) {
		return nil
	}
	matching, err := st.rules.examine(ctx, st.tx, st.mutation.Filter(), 0)
	kept := make(map[Key]bool, len(matching))
	for _, row := range matching {
		kept[row.key] = true
	}
	st.targets = slices.DeleteFunc(st.targets, func(t target) bool { return !kept[t.key] })
	return err
}

// detachLinks takes from ent the link changes that it would make unchecked. Those
// that other rows hold are kept for writeFarEnds. Removals from a join table are
// made here, of the links that the viewer can see.
func (st *step) detachLinks(ctx context.Context) error {
	for _, c := range st.final {
		edge := c.member.Edge
		if _, named := changeOf(st.named, c.member); !named || edge == nil || st.Model.Public && c.member.Target.Public {
			continue
		}
		var err error
		switch {
		case st.delegates(c.member):
			if len(st.targets) > 1 && len(c.values) > 0 && edge.Join == nil {
				return st.rules.invalid(st.action, c.member, nil, "be added to one row at a time")
			}
			st.far = append(st.far, c)
			// ent will not create a row without a required edge, so it makes that link too.
			if st.action != authz.Create || c.member.Nullable {
				err = st.mutation.ResetEdge(edge.Name)
			}
		case edge.Join != nil && (c.cleared || len(c.removed) > 0):
			err = st.removeVisible(ctx, c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (st *step) removeVisible(ctx context.Context, c change) error {
	rules, err := st.rules.book.rulesFor(c.member.Target)
	if err != nil {
		return err
	}
	visible, err := rules.find(ctx, st.tx, st.unlinked(c))
	if err != nil {
		return err
	}
	// One row may show its link to a far row while another hides its own.
	showing := slices.DeleteFunc(slices.Clone(st.targets), func(t target) bool { return !st.rules.view[c.member.index].allows(t.facts) })
	join, near, far := c.member.Edge.Join, keysOfTargets(showing), keysOfTargets(visible)
	links := sql.And(Among(join.NearColumn, near), Among(join.FarColumn, far))
	if c.member.Edge.Holder == manifest.Both {
		links = sql.Or(links, sql.And(Among(join.NearColumn, far), Among(join.FarColumn, near)))
	}
	text, args := sql.Dialect(st.rules.book.dialect).Delete(join.Table).Where(links).Query()
	if err := st.tx.Driver().Exec(ctx, text, args, nil); err != nil {
		return err
	}
	name := c.member.Edge.Name
	if err := st.mutation.ResetEdge(name); err != nil {
		return err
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
