package entauthz

import (
	"cmp"
	"fmt"

	"entgo.io/ent/entc/gen"
	"entgo.io/ent/schema"
	"github.com/vektah/gqlparser/v2/ast"
)

var filterWords = map[gen.Op]string{
	gen.EQ: "equals the value", gen.NEQ: "differs from the value",
	gen.GT: "is greater than the value", gen.GTE: "is at least the value",
	gen.LT: "is less than the value", gen.LTE: "is at most the value",
	gen.In: "is in the list", gen.NotIn: "is not in the list",
	gen.IsNil: "is null or hidden, if true", gen.NotNil: "is neither null nor hidden, if true",
	gen.EqualFold: "equals the value in any letter case", gen.Contains: "contains the value",
	gen.ContainsFold: "contains the value in any letter case",
	gen.HasPrefix:    "starts with the value", gen.HasSuffix: "ends with the value",
}

// describe fills in the descriptions that entgql leaves out.
func (t sdlType) describe() {
	if object := t.schema.Types[t.name]; object != nil {
		comment := decode[schema.CommentAnnotation](t.node.Annotations, (&schema.CommentAnnotation{}).Name())
		object.Description = cmp.Or(object.Description, comment.Text)
		if id := object.Fields.ForName("id"); id != nil {
			id.Description = cmp.Or(id.Description, "The id of the row.")
		}
	}
	for _, e := range t.node.Edges {
		if connection := t.fields(t.name).ForName(camel(e.Name)); connection != nil {
			connection.Description = cmp.Or(connection.Description, e.Comment())
		}
	}
	if query := t.schema.Types["Query"]; query != nil {
		query.Description = cmp.Or(query.Description, "What can be read. Each answer holds only what the viewer may see.")
	}
	for _, root := range t.fields("Query") {
		if root.Type.Name() == t.name+"Connection" || root.Type.Name() == t.name {
			root.Description = cmp.Or(root.Description, fmt.Sprintf("The %s rows that the viewer may fetch.", t.name))
		}
	}
	t.orderTerms(func(value *ast.EnumValueDefinition, path string, count bool) {
		if value.Description = "By " + path + "."; count {
			value.Description = "By the number of " + path + "."
		}
	})
	t.describeFilter()
}

func (t sdlType) describeFilter() {
	fields := t.fields(t.name + "WhereInput")
	say := func(name, format string, args ...any) {
		if field := fields.ForName(name); field != nil {
			field.Description = fmt.Sprintf(format, args...)
		}
	}
	say("not", "Matches where the filter is false. A comparison with null is neither true nor false.")
	say("and", "Matches where all the filters do.")
	say("or", "Matches where any of the filters does.")
	for _, f := range append([]*gen.Field{t.node.ID}, t.node.Fields...) {
		for _, op := range f.Ops() {
			say(filterName(f, op), "Matches where %s %s.", camel(f.Name), cmp.Or(filterWords[op], "passes "+op.Name()))
		}
	}
	for _, e := range t.node.Edges {
		say(camel("has_"+e.Name), "Whether %s leads to a row that the viewer may fetch.", camel(e.Name))
		say(camel("has_"+e.Name+"_with"), "Matches where %s leads to a row that passes all the filters.", camel(e.Name))
	}
}
