package engine

import (
	"context"
	"fmt"
	"strings"

	"entgo.io/ent/dialect"
)

// shadow puts the viewer's views in place of the tables that a SELECT mentions.
func (b *book) shadow(text string, args []any) (string, []any, error) {
	tables, qualified := b.schema.mentions(text, make([]*table, 0, 8))
	type shadowed struct {
		name string
		body fragment
	}
	views := make([]shadowed, 0, 8)
	size, count := len(text), len(args)
	for _, t := range tables {
		view, err := b.viewOf(t)
		if err != nil {
			return "", nil, err
		}
		if view.body.text != "" {
			views = append(views, shadowed{t.name, view.body})
			size, count = size+len(view.body.text)+160, count+len(view.body.args)
		}
	}
	switch {
	case qualified != nil:
		return "", nil, unsupported(qualified.model, fmt.Sprintf("SQL that names the table %s with its schema", qualified.name))
	case len(views) == 0:
		return text, args, nil
	case !strings.HasPrefix(text, "SELECT ") || strings.Contains(text, ";"):
		return "", nil, unsupported(nil, "SQL other than one plain SELECT")
	}

	// In PostgreSQL an expression sees only those before it. So the bodies come
	// first, under other names, and read the real tables through the search path.
	// The last body can take its table's name at once.
	postgres := b.dialect == dialect.Postgres
	renamed := 0
	all := make([]any, 0, count)
	if postgres {
		renamed, all = len(views)-1, append(all, args...)
	}
	var out strings.Builder
	out.Grow(size)
	for i, view := range views {
		if i == 0 {
			out.WriteString(`WITH "`)
		} else {
			out.WriteString(`, "`)
		}
		if i < renamed {
			fmt.Fprintf(&out, "authz_view_%d", i)
		} else {
			out.WriteString(view.name)
		}
		out.WriteString(`" AS NOT MATERIALIZED (`)
		view.body.render(&out, b.dialect, len(all))
		out.WriteByte(')')
		all = append(all, view.body.args...)
	}
	for i, view := range views[:renamed] {
		fmt.Fprintf(&out, `, "%s" AS NOT MATERIALIZED (SELECT * FROM "authz_view_%d")`, view.name, i)
	}
	out.WriteByte(' ')
	out.WriteString(text)
	if !postgres {
		all = append(all, args...)
	}
	return out.String(), all, nil
}

// shadowDriver runs a query builder's statements against the viewer's views.
type shadowDriver struct {
	dialect.Driver
	book *book
}

func (d *shadowDriver) Query(ctx context.Context, text string, args, rows any) error {
	list, _ := args.([]any)
	text, list, err := d.book.shadow(text, list)
	if err != nil {
		return err
	}
	return d.Driver.Query(ctx, text, list, rows)
}

func (d *shadowDriver) Exec(context.Context, string, any, any) error {
	return unsupported(nil, "a write from a query builder")
}
