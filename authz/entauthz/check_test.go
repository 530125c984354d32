package entauthz

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"entgo.io/ent"
	"entgo.io/ent/dialect/entsql"
	"entgo.io/ent/entc/gen"
	"entgo.io/ent/entc/load"
	"entgo.io/ent/privacy"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"

	"github.com/fieldward/fieldward/authz"
)

// parts is a schema that a test case puts together. The types below give it a name.
type parts struct {
	ent.Schema
	fields      []ent.Field
	edges       []ent.Edge
	annotations []schema.Annotation
	unprotected bool
}

func (p parts) Fields() []ent.Field              { return p.fields }
func (p parts) Edges() []ent.Edge                { return p.edges }
func (p parts) Annotations() []schema.Annotation { return p.annotations }

func (p parts) Policy() ent.Policy {
	if p.unprotected {
		return nil
	}
	return privacy.Policy{}
}

type (
	Note    struct{ parts }
	Tag     struct{ parts }
	Tagging struct{ parts }
	Report  struct{ ent.View }
)

func check(t *testing.T, features []gen.Feature, schemas ...ent.Interface) error {
	t.Helper()
	var loaded []*load.Schema
	for _, s := range schemas {
		text, err := load.MarshalSchema(s)
		if err != nil {
			t.Fatal(err)
		}
		one, err := load.UnmarshalSchema(text)
		if err != nil {
			t.Fatal(err)
		}
		one.Pos = "testdata/" + one.Name + ".go:7"
		loaded = append(loaded, one)
	}
	storage, _ := gen.NewStorage("sql")
	graph, err := gen.NewGraph(&gen.Config{Package: "app/ent", Storage: storage, Features: features}, loaded...)
	if err != nil {
		t.Fatal(err)
	}
	return errors.Join(checkShape(graph), checkPolicies(graph))
}

func annotated(annotations ...schema.Annotation) parts { return parts{annotations: annotations} }

func linked(edges ...ent.Edge) parts { return parts{edges: edges} }

func TestSchemaMistakes(t *testing.T) {
	public := parts{annotations: []schema.Annotation{authz.Public()}, unprotected: true}
	title := []ent.Field{field.String("title")}
	through := []ent.Interface{
		Note{linked(edge.To("tags", Tag.Type).Through("taggings", Tagging.Type))},
		Tag{linked(edge.From("notes", Note.Type).Ref("tags"))},
		Tagging{parts{
			fields: []ent.Field{field.Int("note_id"), field.Int("tag_id")},
			edges: []ent.Edge{
				edge.To("note", Note.Type).Field("note_id").Unique().Required(), edge.To("tag", Tag.Type).Field("tag_id").Unique().Required(),
			},
		}},
	}
	for _, c := range []struct {
		name    string
		schemas []ent.Interface
		// at is the model whose position is given, and is empty if all is well.
		at, remedy string
	}{
		{"a policy or the public mark", []ent.Interface{Note{}, Tag{public}}, "", ""},
		{"no policy", []ent.Interface{Note{}, Tag{parts{unprotected: true}}}, "Tag", "add a Policy method that returns policy.Tag(…), or mark the model"},
		{"a view", []ent.Interface{Note{}, Report{}}, "Report", "give it a table with one id, or mark it authz.Public()"},
		{"an id of bytes", []ent.Interface{Note{parts{fields: []ent.Field{field.Bytes("id")}}}}, "Note", "use an integer, a string or a UUID"},
		{"an odd table name", []ent.Interface{Note{annotated(entsql.Table("my notes"))}}, "Note", "only ASCII letters"},
		{"an odd join table name", []ent.Interface{Note{linked(edge.To("related", Note.Type).StorageKey(edge.Table("a-b")))}}, "Note", "only ASCII letters"},
		{"a computed name", []ent.Interface{Note{annotated(authz.Computed("a"), authz.Computed("b"))}}, "", ""},
		{"a computed name that is taken", []ent.Interface{Note{parts{fields: title, annotations: []schema.Annotation{authz.Computed("title")}}}}, "Note", "choose another"},
		{"a computed name with a space", []ent.Interface{Note{annotated(authz.Computed("word count"))}}, "Note", "choose another"},
		{"a computed name that starts with a digit", []ent.Interface{Note{annotated(authz.Computed("2nd"))}}, "Note", "choose another"},
		{"a key without a name", []ent.Interface{Note{linked(edge.To("tags", Tag.Type))}, Tag{}}, "Note", `add edge.From(…, Note.Type).Ref("tags").Unique() there`},
		{"the same between public models", []ent.Interface{Note{parts{edges: []ent.Edge{edge.To("tags", Tag.Type)}, annotations: public.annotations}}, Tag{public}}, "", ""},
		{"an edge schema", through, "Note", "make the link an ordinary model with two edges"},
	} {
		t.Run(c.name, func(t *testing.T) {
			err := check(t, nil, c.schemas...)
			if (err == nil) != (c.at == "") || err != nil && !slices.ContainsFunc(strings.Split(err.Error(), "\n"), func(line string) bool {
				return strings.HasPrefix(line, "authz/entauthz/testdata/"+c.at+".go:7: authz: ") && strings.Contains(line, c.remedy)
			}) {
				t.Errorf("want %q at %q, got %v", c.remedy, c.at, err)
			}
		})
	}
}

func TestSchemaConfigIsRefused(t *testing.T) {
	if err := check(t, []gen.Feature{gen.FeatureSchemaConfig}, Note{}); err == nil || !strings.Contains(err.Error(), "use PostgreSQL's search_path") {
		t.Errorf("got %v", err)
	}
}

func TestTagJoinsTheAppsOwn(t *testing.T) {
	for flags, want := range map[string]string{
		"":                   "-tags nopolicy",
		"-mod=mod":           "-mod=mod -tags nopolicy",
		"-tags a":            "-tags a,nopolicy",
		"-tags=a -v -tags=b": "-tags=a -v -tags=b,nopolicy",
	} {
		if got := strings.Join(withTag(strings.Fields(flags), withoutPolicies), " "); got != want {
			t.Errorf("for %q got %q, want %q", flags, got, want)
		}
	}
}
