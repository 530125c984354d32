package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2/ast"
)

// comparison collects the ways in which a schema would break a client that was
// written against another.
type comparison struct{ breaches []string }

func breaches(promised, offered *ast.Schema) []string {
	var c comparison
	for name, want := range promised.Directives {
		got := offered.Directives[name]
		if !c.require(got != nil, "@%s is missing", name) {
			continue
		}
		for _, location := range want.Locations {
			c.require(slices.Contains(got.Locations, location), "@%s is not allowed on %s", name, location)
		}
		c.inputs("@"+name, asFields(want.Arguments), asFields(got.Arguments))
	}
	for name, want := range promised.Types {
		if got := offered.Types[name]; c.require(got != nil && got.Kind == want.Kind, "%s %s is missing", want.Kind, name) {
			c.definition(want, got)
		}
	}
	return c.breaches
}

func (c *comparison) require(holds bool, format string, args ...any) bool {
	if !holds {
		c.breaches = append(c.breaches, fmt.Sprintf(format, args...))
	}
	return holds
}

func (c *comparison) definition(want, got *ast.Definition) {
	for _, name := range want.Interfaces {
		c.require(slices.Contains(got.Interfaces, name), "%s does not implement %s", want.Name, name)
	}
	for _, value := range want.EnumValues {
		c.require(got.EnumValues.ForName(value.Name) != nil, "%s.%s is missing", want.Name, value.Name)
	}
	if want.Kind == ast.InputObject {
		c.inputs(want.Name, want.Fields, got.Fields)
		return
	}
	for _, field := range want.Fields {
		path := want.Name + "." + field.Name
		if offered := got.Fields.ForName(field.Name); c.require(offered != nil, "%s is missing", path) {
			c.require(offered.Type.IsCompatible(field.Type), "%s is %s, not %s", path, offered.Type, field.Type)
			c.inputs(path, asFields(field.Arguments), asFields(offered.Arguments))
		}
	}
}

// inputs may become looser, where outputs may become stricter.
func (c *comparison) inputs(owner string, want, got ast.FieldList) {
	for _, input := range want {
		path := owner + "." + input.Name
		if offered := got.ForName(input.Name); c.require(offered != nil, "%s is missing", path) {
			c.require(input.Type.IsCompatible(offered.Type), "%s is %s, not %s", path, offered.Type, input.Type)
			c.require(input.DefaultValue.String() == offered.DefaultValue.String(), "%s has another default", path)
		}
	}
	for _, input := range got {
		optional := !input.Type.NonNull || input.DefaultValue != nil
		c.require(optional || want.ForName(input.Name) != nil, "%s.%s is new and required", owner, input.Name)
	}
}

func asFields(arguments ast.ArgumentDefinitionList) (fields ast.FieldList) {
	for _, argument := range arguments {
		fields = append(fields, &ast.FieldDefinition{Name: argument.Name, Type: argument.Type, DefaultValue: argument.DefaultValue})
	}
	return fields
}

func TestBreachesAreFound(t *testing.T) {
	const promised = `directive @quiet on QUERY | FIELD
		interface Node { id: ID! }
		enum Size { S L }
		input Filter { size: Size! = S, tags: [String!] }
		type Item implements Node { id: ID!, name: String, count: Int! }
		type Query { items(where: Filter, first: Int!): [Item] }`
	for _, c := range []struct{ from, to, breach string }{
		{"name: String", "name: String!, more: Int", ""},
		{"first: Int!", "first: Int, last: Int", ""},
		{"name: String, ", "", "Item.name is missing"},
		{"count: Int!", "count: Int", "Item.count is Int, not Int!"},
		{"[Item]", "Item", "Query.items is Item, not [Item]"},
		{"where: Filter", "where: Filter!", "Query.items.where is Filter!, not Filter"},
		{"[String!]", "[Int!]", "Filter.tags is [Int!], not [String!]"},
		{"[String!]", "[String!], key: ID!", "Filter.key is new and required"},
		{"= S", "= L", "Filter.size has another default"},
		{"S L", "S", "Size.L is missing"},
		{" implements Node", "", "Item does not implement Node"},
		{" | FIELD", "", "@quiet is not allowed on FIELD"},
	} {
		found := breaches(parseSchema(t, promised), parseSchema(t, strings.Replace(promised, c.from, c.to, 1)))
		if got := strings.Join(found, "; "); got != c.breach {
			t.Errorf("%q for %q: found %q, want %q", c.to, c.from, got, c.breach)
		}
	}
}
