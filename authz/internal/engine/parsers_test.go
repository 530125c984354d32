package engine

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"entgo.io/ent/dialect"
)

// sqlToken is quoted text, which may be left open, or a placeholder.
var sqlToken = regexp.MustCompile("'[^']*'?|\"[^\"]*\"?|`[^`]*`?|\\?|\\$[0-9]+")

// substitute writes each argument in place of its placeholder, as a database would.
func substitute(dialectName, text string, args []any) string {
	next := 0
	return sqlToken.ReplaceAllStringFunc(text, func(token string) string {
		number := 0
		switch {
		case token == "?" && dialectName == dialect.SQLite:
			next++
			number = next
		case token[0] == '$' && dialectName == dialect.Postgres:
			number, _ = strconv.Atoi(token[1:])
		default:
			return token
		}
		if number < 1 || number > len(args) {
			return "<unbound>"
		}
		return args[number-1].(string)
	})
}

// A condition means the same wherever in a statement it is spliced.
func FuzzUnnumber(f *testing.F) {
	f.Add(`"a" = $2 AND "b" IN ($1, $2) AND c = '$1 it''s ?'`, uint8(2), true)
	f.Add("`a?` = ? OR b = '?' OR c = ?", uint8(2), false)
	f.Add(`labels ? 'x' AND a = $1 AND b = $0`, uint8(1), true)
	f.Add(`a = $99999999999999999999`, uint8(1), true)
	f.Add("a = ? \x00", uint8(1), false)
	f.Fuzz(func(t *testing.T, text string, count uint8, postgres bool) {
		dialectName, others := dialect.SQLite, []any(nil)
		if postgres {
			dialectName, others = dialect.Postgres, slices.Repeat([]any{"<another's>"}, 9)
		}
		args := make([]any, count%12)
		for i := range args {
			args[i] = "<argument " + strconv.Itoa(i) + ">"
		}
		condition, err := unnumber(dialectName, text, args)
		if err != nil {
			return
		}
		var out strings.Builder
		condition.render(&out, dialectName, len(others))
		got, want := substitute(dialectName, out.String(), append(others, condition.args...)), substitute(dialectName, text, args)
		if got != want || strings.Count(got, "<unbound>") > strings.Count(text, "<unbound>") {
			t.Fatalf("%q became %q, which means %q and not %q", text, out.String(), got, want)
		}
	})
}

// A table that mentions overlooked would be read without its view.
func FuzzMentions(f *testing.F) {
	schema := NewSchema(`[{"Name": "Doc", "Table": "docs"}, {"Name": "Label", "Table": "Labels", "Members": [{"Name": "labels", "Column": "labels"}]}]`)
	f.Add(`SELECT "docs"."labels" FROM "docs"`)
	f.Add("SELECT 1 FROM `main` . `DOCS`, docs_2")
	f.Add(`SELECT 1 FROM x JOIN "public"."labels" ON é.docs`)
	f.Add(strings.Repeat("d", 100) + " docs")
	word := regexp.MustCompile(`\w+`)
	inSchema := regexp.MustCompile("(?i:FROM|JOIN)[ \t\r\n]+[\"`]?\\w+[\"`]? *\\. *[\"`]?(\\w+)")
	f.Fuzz(func(t *testing.T, text string) {
		var want []*table
		for _, name := range word.FindAllString(text, -1) {
			if known := schema.tables[strings.ToLower(name)]; known != nil && !slices.Contains(want, known) {
				want = append(want, known)
			}
		}
		found, qualified := schema.mentions(text, nil)
		if !slices.Equal(found, want) {
			t.Fatalf("found %d tables in %q, want %d", len(found), text, len(want))
		}
		for _, match := range inSchema.FindAllStringSubmatch(text, -1) {
			if schema.tables[strings.ToLower(match[1])] != nil && qualified == nil {
				t.Fatalf("%q names a table with its schema, unnoticed", text)
			}
		}
		if qualified != nil && !strings.Contains(text, ".") {
			t.Fatalf("%q names no schema", text)
		}
	})
}
