package engine

import (
	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
	"entgo.io/ent/dialect/sql/sqlgraph"
)

// HasNeighborsWith is ent's, but for a GraphQL filter across an edge to many rows
// on SQLite. SQLite would run ent's correlated subquery again for each row, so the
// cost of a client's filter would multiply with each level of nesting. This one
// runs once. PostgreSQL makes that choice by itself.
func HasNeighborsWith(s *sql.Selector, step *sqlgraph.Step, filter func(*sql.Selector)) {
	if s.Dialect() != dialect.SQLite || !step.ToEdgeOwner() || Batching(s.Context()) == nil {
		sqlgraph.HasNeighborsWith(s, step, filter)
		return
	}
	builder := sql.Dialect(dialect.SQLite)
	far := builder.Table(step.Edge.Table)
	key := far.C(step.Edge.Columns[0])
	// A null among the keys would make NOT IN match nothing.
	matches := builder.Select(key).From(far).Where(sql.NotNull(key)).WithContext(s.Context())
	filter(matches)
	s.Where(sql.In(s.C(step.From.Column), matches))
}
