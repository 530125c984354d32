package engine

import (
	"errors"
	"reflect"
	"strconv"
	"strings"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
)

// fragment is a piece of SQL whose placeholders are not numbered yet, so that it
// can be built once and spliced into any statement.
type fragment struct {
	text string
	args []any
}

const placeholder = "\x00"

var (
	always = fragment{text: "TRUE"}
	never  = fragment{text: "FALSE"}
)

func literal(text string) fragment { return fragment{text: text} }

func ident(names ...string) fragment {
	return literal(`"` + strings.Join(names, `"."`) + `"`)
}

// splice puts the parts in place of the format's %s marks.
func splice(format string, parts ...fragment) fragment {
	var text strings.Builder
	var args []any
	for _, part := range parts {
		before, after, _ := strings.Cut(format, "%s")
		text.WriteString(before)
		text.WriteString(part.text)
		args, format = append(args, part.args...), after
	}
	text.WriteString(format)
	return fragment{text.String(), args}
}

func list(separator string, parts []fragment) fragment {
	return splice(strings.TrimSuffix(strings.Repeat("%s"+separator, len(parts)), separator), parts...)
}

func allOf(parts ...fragment) fragment { return combine(" AND ", always, never, parts) }

func anyOf(parts ...fragment) fragment { return combine(" OR ", never, always, parts) }

func combine(operator string, neutral, decisive fragment, parts []fragment) fragment {
	var kept []fragment
	for _, part := range parts {
		switch part.text {
		case decisive.text:
			return decisive
		case neutral.text:
		default:
			kept = append(kept, part)
		}
	}
	switch len(kept) {
	case 0:
		return neutral
	case 1:
		return kept[0]
	}
	return splice("(%s)", list(operator, kept))
}

// fails is true wherever a condition does not hold, NULL included.
func fails(condition fragment) fragment {
	switch condition.text {
	case always.text:
		return never
	case never.text:
		return always
	}
	return splice("(%s IS NOT TRUE)", condition)
}

func (f fragment) equal(other fragment) bool {
	return f.text == other.text && reflect.DeepEqual(f.args, other.args)
}

// render writes the fragment into a statement that has offset other arguments.
func (f fragment) render(out *strings.Builder, dialectName string, offset int) {
	text := f.text
	for i := range f.args {
		before, after, _ := strings.Cut(text, placeholder)
		out.WriteString(before)
		if dialectName == dialect.Postgres {
			var digits [8]byte
			out.WriteByte('$')
			out.Write(strconv.AppendInt(digits[:0], int64(offset+i+1), 10))
		} else {
			out.WriteByte('?')
		}
		text = after
	}
	out.WriteString(text)
}

// predicate hands the fragment back to ent's builder.
func (f fragment) predicate() *sql.Predicate {
	return sql.P(func(b *sql.Builder) {
		var out strings.Builder
		f.render(&out, b.Dialect(), b.Total())
		b.Join(sql.Expr(out.String(), f.args...))
	})
}

var errPlaceholders = errors.New("its placeholders do not match its arguments")

// unnumber turns what ent's builder rendered into a fragment.
func unnumber(dialectName, text string, args []any) (fragment, error) {
	var out strings.Builder
	var ordered []any
	var quote byte
	for i := 0; i < len(text); i++ {
		c, index := text[i], -1
		switch {
		case c == 0:
			return fragment{}, errPlaceholders
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"' || c == '`':
			quote = c
		case c == '?' && dialectName != dialect.Postgres:
			index = len(ordered)
		case c == '$' && dialectName == dialect.Postgres:
			end := i + 1
			for end < len(text) && '0' <= text[end] && text[end] <= '9' {
				end++
			}
			if number, err := strconv.Atoi(text[i+1 : end]); err == nil && number > 0 {
				index, i = number-1, end-1
			} else if end > i+1 {
				return fragment{}, errPlaceholders
			}
		}
		switch {
		case index < 0:
			out.WriteByte(c)
		case index >= len(args):
			return fragment{}, errPlaceholders
		default:
			out.WriteString(placeholder)
			ordered = append(ordered, args[index])
		}
	}
	if len(ordered) < len(args) {
		return fragment{}, errPlaceholders
	}
	return fragment{out.String(), ordered}, nil
}
