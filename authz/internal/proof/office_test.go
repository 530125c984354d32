package proof

import (
	"context"
	"errors"
	"testing"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/user"
	"github.com/fieldward/fieldward/authz/internal/testapp/viewer"
)

// The office is the data of the worked examples, which look at it as Ann.
const (
	ann, bob, cat, spy = userBase + 1, userBase + 2, userBase + 3, userBase + 4
	red, blue          = tagBase + 1, tagBase + 2

	// Ann owns plan and notes. She sees Bob's memo and leak, but not his vault.
	plan, notes, memo, leak, vault = 1, 2, 3, 4, 5
	missingDoc, missingUser        = 77, userBase + 77
)

func office() world {
	w := newWorld()
	for id, name := range map[int]string{ann: "ann", bob: "bob", cat: "cat", spy: "spy"} {
		w.Rows[id] = record{"name": name, "rank": id - userBase}
	}
	w.Rows[red], w.Rows[blue] = record{"name": "red"}, record{"name": "blue"}
	for id, title := range map[int]string{plan: "plan", notes: "notes", memo: "memo", leak: "leak", vault: "vault"} {
		w.Rows[id] = blankDoc()
		w.set(id, "title", title)
		w.set(id, "level", map[int]int{plan: 2, notes: 1, memo: 4, leak: 3, vault: 9}[id])
		w.set(id, "code", "code of "+title)
		w.set(id, "labels", []string{"label of " + title})
		w.set(id, "due", day(id))
	}
	w.set(leak, "locked", true)
	for _, l := range []link{
		{"owner", plan, ann}, {"owner", notes, ann}, {"owner", memo, bob}, {"owner", leak, bob}, {"owner", vault, bob},
		{"parent", notes, plan}, {"parent", memo, plan}, {"parent", vault, plan}, {"pinner", vault, bob},
		{"editors", plan, bob}, {"editors", plan, spy}, {"editors", vault, cat}, {"editors", memo, cat},
		{"tags", plan, red}, {"tags", vault, red}, {"coiner", red, spy},
		{"friends", ann, bob}, {"friends", bob, ann}, {"friends", ann, spy}, {"friends", spy, ann},
	} {
		w.Links[l] = true
	}
	return w
}

// member is the office's policy. A locked doc is anonymous.
func member(id int) viewer.Viewer {
	return viewer.Viewer{
		Doc: func(r *policy.DocRules) {
			f, own := r.Fields, doc.OwnerID(id)
			r.Scope(authz.Fetch, doc.Or(own, doc.LevelLT(5)))
			r.Scope(authz.Delete, own)
			r.Can(authz.View)
			r.Cannot(authz.View, f.Level, f.Code, f.Labels, f.Due).Unless(own).Because("it is the owner's business")
			r.Cannot(authz.View, f.Owner).When(doc.Locked(true)).Unless(own)
			level := f.Level.Check(authz.Between(0, 4).OrNull())
			r.Can(authz.Create, f.Title, level, f.Parent, f.Children, f.Editors, f.Tags)
			r.Preset(authz.Create, f.Owner.To(id))
			r.Can(authz.Update, f.Title, level, f.Labels, f.Owner, f.Pinner, f.Parent, f.Children, f.Editors, f.Tags).When(own)
		},
		User: func(r *policy.UserRules) {
			r.Scope(authz.Fetch, user.NameNEQ("spy"))
			r.Can(authz.View)
			r.Cannot(authz.View, r.Fields.Rank).Unless(user.ID(id))
			r.Can(authz.Update).When(user.ID(id))
		},
	}
}

func as(t *testing.T, v viewer.Viewer) context.Context { return authz.WithViewer(t.Context(), v) }

func asAnn(t *testing.T) context.Context { return as(t, member(ann)) }

// asAnnWith adds rules to Ann's. Either function may be nil.
func asAnnWith(t *testing.T, onDocs func(*policy.DocRules), onUsers func(*policy.UserRules)) context.Context {
	v := member(ann)
	v.Doc, v.User = both(v.Doc, onDocs), both(v.User, onUsers)
	return as(t, v)
}

func both[R any](first, second func(R)) func(R) {
	return func(r R) {
		if first(r); second != nil {
			second(r)
		}
	}
}

// withDocRules is a viewer with the given rules for docs, who may do anything to users.
func withDocRules(t *testing.T, rules func(*policy.DocRules)) context.Context {
	return as(t, viewer.Viewer{Doc: rules, User: func(r *policy.UserRules) { r.AllowAll() }})
}

// refused demands an error with a code, and returns it.
func refused(t *testing.T, err error, code authz.Code) authz.Error {
	t.Helper()
	refusal, ok := errors.AsType[*authz.Error](err)
	if !ok || !errors.Is(err, code) {
		t.Fatalf("got %v (%s), want %s", err, codeOf(err), string(code))
	}
	return *refusal
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// untouched demands that the database still holds the office.
func (a *app) untouched(t *testing.T) {
	t.Helper()
	same(t, "the data", a.dump(t), office())
}
