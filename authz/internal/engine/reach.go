package engine

import (
	"context"
	"fmt"
	"slices"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
)

// target is a row that a write reaches.
type target struct {
	key   Key
	facts facts
}

func keysOfTargets(targets []target) []Key {
	keys := make([]Key, len(targets))
	for i, t := range targets {
		keys[i] = t.key
	}
	return keys
}

// reach locks the fetchable rows that match a filter on the viewer's views, and
// returns them with facts that were computed under the lock.
//
// SQLite needs no lock: a transaction cannot write if another wrote since it read.
func (r *Rules) reach(ctx context.Context, tx Client, filter func(*sql.Selector)) ([]target, error) {
	if r.book.dialect != dialect.Postgres {
		return r.find(ctx, tx, filter)
	}
	model := r.Model
	matching, args, err := r.selectVisible(ctx, filter, false)
	if err != nil {
		return nil, err
	}
	// Parents come first, as in a cascading delete, so that the two cannot deadlock.
	for _, key := range r.decidingParents() {
		lock := fmt.Sprintf(`SELECT %[1]s, 0 FROM %[2]s WHERE %[1]s IN (SELECT %[3]s FROM %[4]s WHERE %[5]s IN (%[6]s)) ORDER BY 1 FOR SHARE`,
			ident(key.Target.IDColumn).text, ident(key.Target.Table).text,
			ident(key.Column).text, ident(model.Table).text, ident(model.IDColumn).text, matching)
		if _, err := queryTargets(ctx, tx, lock, args); err != nil {
			return nil, err
		}
	}
	lock := fmt.Sprintf(`SELECT %[1]s, 0 FROM %[2]s WHERE %[1]s IN (%[3]s) ORDER BY 1 FOR NO KEY UPDATE`,
		ident(model.IDColumn).text, ident(model.Table).text, matching)
	locked, err := queryTargets(ctx, tx, lock, args)
	if err != nil || len(locked) == 0 {
		return nil, err
	}
	// A new statement sees what was committed while the lock was awaited.
	return r.find(ctx, tx, sql.AndPredicates(filter, model.WithKeys(keysOfTargets(locked)...)))
}

// decidingParents lists the foreign keys to other models that conditions look at.
func (r *Rules) decidingParents() []*Member {
	var mentioned []*table
	for _, condition := range r.conditions {
		mentioned, _ = r.Model.Schema.mentions(condition.text, mentioned)
	}
	var keys []*Member
	for _, member := range r.Model.Members {
		if member.IsForeignKey() && member.Target != r.Model && slices.Contains(mentioned, member.Target.table) {
			keys = append(keys, member)
		}
	}
	return keys
}

// find returns the fetchable rows that match a filter on the viewer's views.
func (r *Rules) find(ctx context.Context, client Client, filter func(*sql.Selector)) ([]target, error) {
	text, args, err := r.selectVisible(ctx, filter, true)
	if err != nil {
		return nil, err
	}
	return queryTargets(ctx, client, text, args)
}

func (r *Rules) selectVisible(ctx context.Context, filter func(*sql.Selector), withFacts bool) (string, []any, error) {
	s := r.Model.selector(r.book.dialect).WithContext(ctx)
	filter(s)
	id := s.C(r.Model.IDColumn)
	s.Select(id)
	if withFacts {
		// The order decides which refusal is reported, so it must not be the database's.
		if s.OrderBy(id); r.carried != 0 {
			s.AppendSelect(s.C(factsColumn))
		} else {
			s.AppendSelectExpr(sql.Raw("0"))
		}
	}
	text, args := s.Query()
	if err := s.Err(); err != nil {
		return "", nil, err
	}
	return r.book.shadow(text, args)
}

// examine computes facts on the real rows, whether or not they are fetchable.
func (r *Rules) examine(ctx context.Context, client Client, keys []Key, set facts) ([]target, error) {
	s := r.Model.selector(r.book.dialect)
	r.Model.WithKeys(keys...)(s)
	id := s.C(r.Model.IDColumn)
	text, args := s.Select(id).AppendSelectExpr(r.factsOf(set).predicate()).OrderBy(id).Query()
	return queryTargets(ctx, client, text, args)
}

func (m *Model) selector(dialectName string) *sql.Selector {
	builder := sql.Dialect(dialectName)
	return builder.Select().From(builder.Table(m.Table))
}

func queryTargets(ctx context.Context, client Client, text string, args []any) ([]target, error) {
	var rows sql.Rows
	if err := client.Driver().Query(ctx, text, args, &rows); err != nil {
		return nil, err
	}
	defer rows.Close()
	var targets []target
	for rows.Next() {
		var t target
		if err := rows.Scan(&t.key, &t.facts); err != nil {
			return nil, err
		}
		targets = append(targets, t)
	}
	return targets, rows.Err()
}
