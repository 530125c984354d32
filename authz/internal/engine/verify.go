package engine

import (
	"context"

	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"
)

// verify tests what can be known only after a write. A failure undoes the write.
func (s *saving) verify(ctx context.Context) (err error) {
	if s.action == authz.Delete {
		return nil
	}
	defer s.recoverCheck(&err)
	if err := s.verifyConditions(ctx); err != nil {
		return err
	}
	return s.steps[0].verifyResults(ctx)
}

// verifyConditions tests Ensure, and the conditions of grants on a new row.
func (s *saving) verifyConditions(ctx context.Context) error {
	used := s.rules.afterwards(s.action)
	if used == 0 {
		return nil
	}
	stepOf := map[Key]*step{}
	var keys []Key
	for _, st := range s.steps {
		for _, t := range st.targets {
			stepOf[t.key], keys = st, append(keys, t.key)
		}
	}
	written, err := s.rules.examine(ctx, s.tx, s.Model.WithKeys(keys...), used)
	if err != nil {
		return err
	}
	for _, row := range written {
		refusal := s.rules.ensure(s.action, row.facts)
		if st := stepOf[row.key]; refusal == nil && s.action == authz.Create {
			if refusal = s.rules.authorize(s.action, st.named, row.facts); refusal == nil {
				refusal = s.rules.validate(s.action, st.named, st.final, row.facts)
			}
		}
		if refusal != nil {
			return refusal
		}
	}
	return nil
}

// verifyResults runs the checks on what increments and appends came to.
func (st *step) verifyResults(ctx context.Context) error {
	var rows map[Key]Row
	for _, c := range st.final {
		if !c.relative {
			continue
		}
		if rows == nil {
			loaded, err := st.reload(unrestricted(ctx), keysOfTargets(st.targets))
			if err != nil {
				return err
			}
			rows = loaded
		}
		for _, t := range st.targets {
			if row := rows[t.key]; row != nil {
				value := []ent.Value{st.Model.Value(row, c.member.Name)}
				if refusal := st.rules.check(st.action, c.member, value, false, t.facts); refusal != nil {
					return refusal
				}
			}
		}
	}
	return nil
}

// mask replaces the rows that a write returned with what the viewer may see of them.
func (s *saving) mask(ctx context.Context, rows []Row, owner Client) error {
	if len(rows) == 0 {
		return nil
	}
	keys := s.Model.KeysOf(rows)
	visible, err := s.reload(ctx, keys)
	if err != nil {
		return err
	}
	for i, row := range rows {
		if s.Model.Overwrite(row, visible[keys[i]], owner); visible[keys[i]] == nil {
			*StateOf(row) = RowState{rules: s.rules, absent: true}
		}
	}
	if len(rows) > 1 && Batching(ctx) != nil {
		Gather(rows)
	}
	return nil
}

func (s *saving) reload(ctx context.Context, keys []Key) (map[Key]Row, error) {
	rows, err := s.Model.Query(s.tx)(ctx, &Select{Shape: s.Model.WithKeys(keys...), Direct: true})
	return s.Model.ByKey(rows), err
}
