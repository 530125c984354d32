package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

type fieldPermission struct {
	Name        string
	Conditional bool
	Min, Max    *float64
}

// brief writes fields as "title? secrecyLevel[0,4]", where ? marks a conditional one.
func brief(fields []fieldPermission) string {
	var words []string
	for _, f := range fields {
		word := f.Name
		if f.Conditional {
			word += "?"
		}
		if f.Min != nil && f.Max != nil {
			word += fmt.Sprintf("[%v,%v]", *f.Min, *f.Max)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

const fieldSelection = "{ name conditional min max }"

func TestModelPermissions(t *testing.T) {
	type answer struct{ create, update, presets, conditionalViews string }
	want := map[string]map[string]answer{
		admin: {
			"Article":  {create: "title content secrecyLevel ownerID categoryID", update: "title content secrecyLevel ownerID categoryID"},
			"Comment":  {create: "body anonymous authorID", update: "body anonymous"},
			"User":     {create: "name email admin banned", update: "name email admin banned addArticleIDs"},
			"Category": {create: "name", update: "name"},
		},
		owner: {
			"Article": {"title content secrecyLevel[0,4] categoryID", "title? secrecyLevel?[0,4] categoryID?", "ownerID=<owner>", "secrecyLevel secrecyLabel"},
			"Comment": {"body anonymous", "body?", "authorID=<owner>", "authorID author"},
			"User":    {update: "name?", conditionalViews: "email admin banned"},
		},
	}
	eachWorld(t, func(t *testing.T, w *world) {
		for _, viewer := range []string{admin, owner, banned, bannedAdmin, guest} {
			var got struct {
				Permissions []struct {
					Model                string
					Creatable            bool
					View, Create, Update []fieldPermission
					Presets              []struct{ Name, Value string }
				}
			}
			w.do(t, viewer, fmt.Sprintf(`{ permissions { model creatable view: fields(action: VIEW) %s create: fields(action: CREATE) %[1]s
				update: fields(action: UPDATE) %[1]s presets(action: CREATE) { name value } } }`, fieldSelection)).OK().Decode(&got)
			if len(got.Permissions) != 4 {
				t.Fatalf("%s got %d models", viewer, len(got.Permissions))
			}
			for _, model := range got.Permissions {
				var presets, conditional []string
				for _, preset := range model.Presets {
					presets = append(presets, w.named(fmt.Sprintf("%s=%q", preset.Name, preset.Value)))
				}
				for _, field := range model.View {
					if field.Conditional {
						conditional = append(conditional, field.Name)
					}
				}
				summary := answer{brief(model.Create), brief(model.Update), strings.Join(presets, " "), strings.Join(conditional, " ")}
				expected := want[viewer][model.Model]
				if summary != expected || model.Creatable != (expected.create != "") || (len(model.View) > 0) != (want[viewer] != nil) {
					t.Errorf("%s, %s: got %+v, creatable = %v, %d viewable; want %+v", viewer, model.Model, summary, model.Creatable, len(model.View), expected)
				}
			}
		}
		w.want(t, owner, `{ permissions(model: "User") { model } }`, `{"permissions":[{"model":"User"}]}`)
		w.do(t, owner, `{ permissions(model: "Nope") { model } }`).WantCodes(invalid).WantMessage("Nope", "Article")
	})
}

func TestRowPermissions(t *testing.T) {
	cases := []struct {
		model, row, viewer, update string
		destroyable                bool
	}{
		{"Article", "ownOpen", admin, "title content secrecyLevel ownerID categoryID", true},
		{"Article", "ownOpen", owner, "title secrecyLevel[0,4] categoryID", true},
		{"Article", "ownOpen", other, "", false},
		{"Comment", "anonymous", owner, "body", true},
		{"Comment", "anonymous", other, "", false},
		{"Comment", "abroad", other, "", true},
		{"User", owner, owner, "name", false},
		{"User", owner, other, "", false},
		{"Category", "news", admin, "name", true},
		{"Category", "news", owner, "", false},
	}
	eachWorld(t, func(t *testing.T, w *world) {
		for _, c := range cases {
			var got struct {
				Node struct {
					Permissions struct {
						Modifiable, Destroyable bool
						Fields                  []fieldPermission
					}
				}
			}
			w.do(t, c.viewer, fmt.Sprintf(`{ node(id: <%s>) { ... on %s { permissions { modifiable destroyable fields(action: UPDATE) %s } } } }`,
				c.row, c.model, fieldSelection)).OK().Decode(&got)
			if p := got.Node.Permissions; brief(p.Fields) != c.update || p.Modifiable != (c.update != "") || p.Destroyable != c.destroyable {
				t.Errorf("%+v: got %q, modifiable = %v, destroyable = %v", c, brief(p.Fields), p.Modifiable, p.Destroyable)
			}
		}
	})
}

func TestAWritesResultHasFreshPermissions(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		w.want(t, other, `mutation { createArticle(input: {content: "c"}) { permissions { modifiable destroyable } } }`,
			`{"createArticle":{"permissions":{"modifiable":true,"destroyable":true}}}`)
		w.Client.Article.UpdateOneID(w.ids["otherOpen"]).SetOwnerID(w.ids[owner]).ExecX(harness.Insecure())
		w.want(t, other, `{ article(id: <otherOpen>) { permissions { modifiable } } }`, `{"article":{"permissions":{"modifiable":false}}}`)
	})
}
