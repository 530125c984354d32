package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
)

// reach locks the fetchable rows that match a filter on the viewer's views, with
// the rows that decide about them, and returns facts computed under those locks.
//
// SQLite needs no lock: a transaction cannot write if another wrote since it read.
func (r *Rules) reach(ctx context.Context, tx Client, filter func(*sql.Selector)) ([]target, error) {
	if r.book.dialect != dialect.Postgres {
		return r.find(ctx, tx, filter)
	}
	matching, args, err := r.selectVisible(ctx, filter, false)
	if err != nil {
		return nil, err
	}
	// Parents come first, as in a cascading delete, so that the two cannot deadlock.
	parents := r.decidingParents()
	for _, path := range slices.Backward(parents) {
		if _, err := r.lock(ctx, tx, path, matching, args); err != nil {
			return nil, err
		}
	}
	locked, err := r.lock(ctx, tx, nil, matching, args)
	if err != nil || len(locked) == 0 {
		return nil, err
	}
	// Until its own lock was taken, a row could still move to another parent.
	own := r.Model.WithKeys(keysOfTargets(locked)...)
	for _, path := range parents {
		s := r.Model.selector(r.book.dialect).Select(r.Model.IDColumn)
		own(s)
		ids, args := s.Query()
		if _, err := r.lock(ctx, tx, path, ids, args); err != nil {
			return nil, err
		}
	}
	// A new statement sees what was committed while the locks were awaited.
	return r.find(ctx, tx, sql.AndPredicates(filter, own))
}

// lock locks the rows to which a path of foreign keys leads from those that a query selects.
func (r *Rules) lock(ctx context.Context, tx Client, path []*Member, ids string, args []any) ([]target, error) {
	model := r.Model
	for _, key := range path {
		ids = fmt.Sprintf("SELECT %s FROM %s WHERE %s IN (%s)", ident(key.Column).text, ident(model.Table).text, ident(model.IDColumn).text, ids)
		model = key.Target
	}
	// A parent in the same table may be written too. Two writes that shared it would deadlock.
	strength := "SHARE"
	if model == r.Model {
		strength = "NO KEY UPDATE"
	}
	return queryTargets(ctx, tx, fmt.Sprintf("SELECT %[1]s, 0 FROM %[2]s WHERE %[1]s IN (%[3]s) ORDER BY 1 FOR %[4]s",
		ident(model.IDColumn).text, ident(model.Table).text, ids, strength), args)
}

// maxLockDepth is how many foreign keys away from a written row its locks reach.
const maxLockDepth = 3

// decidingParents lists the paths of foreign keys that conditions may follow, shortest first.
func (r *Rules) decidingParents() [][]*Member {
	paths := [][]*Member{nil}
	for i := 0; i < len(paths) && len(paths[i]) < maxLockDepth; i++ {
		from := r.Model
		if n := len(paths[i]); n > 0 {
			from = paths[i][n-1].Target
		}
		for _, key := range from.Members {
			if !key.IsForeignKey() {
				continue
			}
			path := append(slices.Clip(paths[i]), key)
			if slices.ContainsFunc(r.conditions, func(condition fragment) bool { return r.Model.Schema.mayFollow(condition.text, path) }) {
				paths = append(paths, path)
			}
		}
	}
	return paths[1:]
}

// mayFollow reports whether a condition names each key of a path, and the table it leads to.
func (s *Schema) mayFollow(condition string, path []*Member) bool {
	tables, _ := s.mentions(condition, nil)
	for _, key := range path {
		before, after, named := strings.Cut(condition, key.Column)
		if !named || !slices.Contains(tables, key.Target.table) {
			return false
		}
		condition = before + after
	}
	return true
}
