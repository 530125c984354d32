package proof

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/tag"
)

func TestHiddenValueNeverReachesTheStruct(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		row := a.Doc.Query().Where(doc.ID(leak)).WithOwner().OnlyX(asAnn(t))
		marshalled, err := json.Marshal(row)
		must(t, err)
		for _, text := range []string{string(marshalled), row.String(), fmt.Sprintf("%+v", *row)} {
			if hidden := regexp.MustCompile(fmt.Sprint(`code of|label of|2030|[lL]evel"?[=:]3|bob|`, bob)).FindString(text); hidden != "" || !strings.Contains(text, "leak") {
				t.Errorf("%s shows %q, or lacks the title", text, hidden)
			}
		}
	})
}

func TestAccessorsTellHiddenFromNull(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnn(t)
		foreign := a.Doc.Query().Where(doc.ID(leak)).WithOwner().WithEditors().OnlyX(ctx)
		refusal := refused(t, errorOf(foreign.LevelOrErr()), authz.Forbidden)
		same(t, "the refusal", []any{refusal.Model, refusal.Field, refusal.Action, refusal.Rule.Reason, errors.Is(&refusal, privacy.Deny)},
			[]any{"Doc", "level", authz.View, "it is the owner's business", true})
		refused(t, errorOf(foreign.CodeOrErr()), authz.Forbidden)
		refused(t, errorOf(foreign.OwnerOrErr()), authz.Forbidden)
		same(t, "which are nil", []bool{foreign.LevelOrNil() == nil, foreign.CodeOrNil() == nil, foreign.OwnerIDOrNil() == nil}, []bool{true, true, true})
		same(t, "the title", foreign.TitleOrNil(), new("leak"))
		must(t, errorOf(foreign.EditorsOrErr()))
		same(t, "whether an edge is not loaded", ent.IsNotLoaded(errorOf(foreign.TagsOrErr())), true)

		level, err := a.Doc.UpdateOneID(plan).ClearLevel().SaveX(ctx).LevelOrErr()
		must(t, err)
		same(t, "a level that really is null", level, nil)
		refused(t, errorOf((&ent.Doc{Title: "made by hand"}).TitleOrErr()), authz.Forbidden)
	})
}

func names(fields []authz.FieldAccess) string {
	return each(fields, func(f authz.FieldAccess) string { return f.Name + map[bool]string{true: "?"}[f.Conditional] })
}

func TestRowSaysWhatMayBeDoneWithIt(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		own, foreign := a.Doc.GetX(asAnn(t), plan).Authz(), a.Doc.GetX(asAnn(t), leak).Authz()
		same(t, "the answers", []bool{own.Modifiable(), own.Destroyable(), foreign.Modifiable(), foreign.Destroyable()}, []bool{true, true, false, false})
		same(t, "the fields to update", names(own.Fields(authz.Update)), "title, level, labels, owner_id, pinner, parent, children?, editors, tags")
		same(t, "the bounds", own.Fields(authz.Update)[1], authz.FieldAccess{Name: "level", Min: new(0.0), Max: new(4.0), Nullable: true})
		same(t, "the fields to view", names(foreign.Fields(authz.View)), "title, score, status, locked, revision, pinner, parent, children, editors, tags, shout")
		must(t, own.Check(authz.Update, "title"))
		refused(t, own.Check(authz.Update, "score"), authz.Forbidden)
		refused(t, foreign.Check(authz.Delete, ""), authz.Forbidden)
		refused(t, own.Check(authz.View, "colour"), authz.Invalid)
	})
}

func TestModelSaysWhatMayBeDoneWithIt(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		onDocs, err := a.Doc.Authz(asAnn(t))
		must(t, err)
		onUsers, err := a.User.Authz(asAnn(t))
		must(t, err)
		same(t, "the answers", []bool{onDocs.Creatable(), onDocs.Destroyable(), onUsers.Creatable(), onUsers.Modifiable(), onUsers.Destroyable()},
			[]bool{true, true, false, true, false})
		same(t, "the fields to fill in", names(onDocs.Fields(authz.Create)), "title, level, parent, children?, editors, tags")
		same(t, "the fields to view", names(onUsers.Fields(authz.View)), "name, rank?, docs, pinned, drafts, friends, spouse, coined")
		same(t, "the presets", onDocs.Presets(authz.Create), []authz.Preset{{Name: "owner_id", Value: fmt.Sprint(ann)}})
	})
}

func TestContextWithoutAViewerIsAnError(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := t.Context()
		for _, err := range []error{
			errorOf(a.Doc.Query().All(ctx)), errorOf(a.Doc.Query().Count(ctx)), errorOf(a.Doc.Query().IDs(ctx)),
			errorOf(a.Doc.Query().GroupBy(doc.FieldTitle).Strings(ctx)), errorOf(a.Noder(ctx, plan)), errorOf(a.Doc.Authz(ctx)),
			errorOf(a.Tag.Query().Where(tag.HasDocs()).All(ctx)), errorOf(a.Doc.GetX(asAnn(t), plan).QueryOwner().All(ctx)),
			a.Doc.Create().SetOwnerID(ann).Exec(ctx), a.Doc.Update().SetTitle("x").Exec(ctx), a.User.DeleteOneID(ann).Exec(ctx),
		} {
			refused(t, err, authz.NoViewer)
		}
		refused(t, errorOf(a.Doc.Query().All(authz.WithViewer(ctx, "a viewer of another type"))), authz.BadPolicy)
		a.untouched(t)
	})
}

func TestWayOutLastsUntilAViewerIsSet(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		out := authz.Insecure(asAnn(t), "testing")
		same(t, "the level", a.Doc.GetX(out, vault).LevelOrNil(), new(9))
		same(t, "the level written", a.Doc.UpdateOneID(vault).SetLevel(99).SaveX(out).LevelOrNil(), new(99))
		same(t, "the rows with no viewer", a.Doc.Query().CountX(authz.Insecure(t.Context(), "testing")), 5)
		same(t, "the rows as Ann again", a.Doc.Query().CountX(authz.WithViewer(out, member(ann))), 4)
		// A row keeps no rights of its own.
		refused(t, a.Doc.GetX(out, vault).Update().SetTitle("x").Exec(asAnn(t)), authz.NotFound)
	})
}
