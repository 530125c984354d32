package proof

import (
	"fmt"
	"testing"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/tag"
	"github.com/fieldward/fieldward/authz/internal/testapp/kinds"
)

func TestEachWayOfWritingAFieldNeedsAGrant(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) { r.Cannot(authz.Update, r.Fields.Labels, r.Fields.Tags, r.Fields.Parent) }, nil)
		one := func() *ent.DocUpdateOne { return a.Doc.UpdateOneID(plan).SetTitle("allowed") }
		for _, c := range []struct {
			field string
			write *ent.DocUpdateOne
		}{
			{"score", one().SetScore(1)}, {"score", one().SetScore(0)}, {"score", one().AddScore(1)}, {"due", one().ClearDue()},
			{"labels", one().AppendLabels([]string{"x"})}, {"code", one().SetCode(kinds.Code{})}, {"revision", one().SetRevision(1)},
			{"parent", one().SetParentID(notes)}, {"parent", one().ClearParent()},
			{"tags", one().AddTagIDs(blue)}, {"tags", one().RemoveTagIDs(red)}, {"tags", one().ClearTags()},
		} {
			same(t, "the field refused", refused(t, c.write.Exec(ctx), authz.Forbidden).Field, c.field)
		}
		a.untouched(t)
	})
}

func TestCheckSeesTheResultOfAnIncrementOrAnAppend(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		refused(t, a.Doc.UpdateOneID(plan).AddLevel(3).Exec(asAnn(t)), authz.Invalid)
		refused(t, a.Doc.UpdateOneID(plan).SetLevel(4).AddLevel(1).Exec(asAnn(t)), authz.Invalid)
		refused(t, a.Doc.Update().Where(doc.OwnerID(ann)).AddLevel(-2).Exec(asAnn(t)), authz.Invalid)
		twoLabels := withDocRules(t, func(r *policy.DocRules) {
			r.Scope(authz.Fetch)
			r.Can(authz.View)
			r.Can(authz.Update, r.Fields.Labels.Check(authz.Satisfies("have at most two", func(labels []string) bool { return len(labels) <= 2 })))
		})
		refused(t, a.Doc.UpdateOneID(plan).AppendLabels([]string{"x", "y"}).Exec(twoLabels), authz.Invalid)
		a.untouched(t)
		same(t, "the level", a.Doc.UpdateOneID(plan).AddLevel(-2).SaveX(asAnn(t)).Level, new(0))
		same(t, "the labels", a.Doc.UpdateOneID(plan).AppendLabels([]string{"x"}).SaveX(twoLabels).Labels, []string{"label of plan", "x"})
		answer := a.ask(twoLabels, t, `mutation { updateDoc(id: 2, input: {appendLabels: ["y"]}) { labels } }`)
		same(t, "the answer", answer, response{Data: object{"updateDoc": object{"labels": []any{"label of notes", "y"}}}})
	})
}

func TestHiddenValueCannotBeProbedByAddingToIt(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) { r.Can(authz.Update, r.Fields.Level.Check(authz.AtMost(4))) }, nil)
		// One sum would pass the check and the other would not.
		same(t, "the errors", refused(t, a.Doc.UpdateOneID(memo).AddLevel(1).Exec(ctx), authz.Forbidden),
			refused(t, a.Doc.UpdateOneID(leak).AddLevel(1).Exec(ctx), authz.Forbidden))
	})
}

func TestManyRowsAreReachedThroughTheirMaskedValues(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnn(t)
		same(t, "rows updated", a.Doc.Update().Where(doc.LevelGT(2)).SetTitle("x").SaveX(ctx), 0)
		same(t, "rows deleted", a.Doc.Delete().Where(doc.Or(doc.Level(4), doc.Title("vault"))).ExecX(ctx), 0)
		same(t, "public rows deleted", a.Tag.Delete().Where(tag.HasDocsWith(doc.Level(9))).ExecX(ctx), 0)
		refused(t, a.Doc.UpdateOneID(memo).Where(doc.Level(4)).SetTitle("x").Exec(ctx), authz.NotFound)
		refused(t, a.Doc.DeleteOneID(plan).Where(doc.HasChildrenWith(doc.Level(9))).Exec(ctx), authz.NotFound)
		refused(t, a.Doc.Update().SetTitle("x").Exec(ctx), authz.Forbidden)
		refused(t, errorOf(a.Doc.Delete().Exec(ctx)), authz.Forbidden)
		a.untouched(t)
		everything := asAnnWith(t, func(r *policy.DocRules) { r.Scope(authz.Delete) }, nil)
		same(t, "rows deleted", a.Doc.Delete().ExecX(everything), 4)
		same(t, "the rows left", a.dump(t).ids(docs), []int{vault})
	})
}

// A predicate with a bare OR matches rows other than the one named.
func TestUpdateOfOneRowIsDecidedOnThatRow(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		loose := func(s *sql.Selector) { s.Where(sql.ExprP("title = 'x' OR title = 'plan'")) }
		refused(t, a.Doc.UpdateOneID(vault).Where(loose).SetTitle("mine").Exec(asAnn(t)), authz.NotFound)
		a.untouched(t)
	})
}

func TestServersValuesNeedNoGrantButAreChecked(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		made := a.Doc.Create().SetTitle("  trimmed by a hook ").SaveX(asAnn(t))
		same(t, "the row", []any{made.Title, made.Status, made.OwnerID}, []any{"trimmed by a hook", doc.StatusDRAFT, ann})
		same(t, "the update default", made.Update().SetLevel(1).SaveX(asAnn(t)).Revision, 1)
		refused(t, a.Doc.Create().SetStatus(doc.StatusDRAFT).Exec(asAnn(t)), authz.Forbidden)

		strict := withDocRules(t, func(r *policy.DocRules) {
			r.Can(authz.Create, r.Fields.Owner, r.Fields.Title.Check(authz.Length(2, 9)))
		})
		refused(t, a.Doc.Create().SetOwnerID(ann).Exec(strict), authz.Invalid)
		refused(t, a.Doc.Create().SetOwnerID(ann).SetTitle(" x ").Exec(strict), authz.Invalid)
	})
}

func TestWriteReturnsOnlyWhatItsAuthorMaySee(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) { r.Can(authz.Create, r.Fields.Level) }, nil)
		given := a.Doc.UpdateOneID(plan).SetOwnerID(bob).SaveX(ctx)
		same(t, "a row given away", []any{given.Title, given.Level, given.Code, given.Labels}, []any{"plan", (*int)(nil), kinds.Code{}, []string(nil)})
		gone := a.Doc.UpdateOneID(notes).SetOwnerID(bob).ClearLevel().SaveX(ctx)
		same(t, "a row out of scope", []any{gone.ID, gone.Title, gone.Authz().Modifiable()}, []any{notes, "", false})
		refused(t, errorOf(gone.TitleOrErr()), authz.Forbidden)

		blind := withDocRules(t, func(r *policy.DocRules) { r.Can(authz.Create) })
		made := a.Doc.CreateBulk(a.Doc.Create().SetOwnerID(ann).SetTitle("dropped off")).SaveX(blind)
		same(t, "a new row out of scope", []any{made[0].Title, made[0].Status}, []any{"", doc.Status("")})
		answer := a.ask(blind, t, fmt.Sprintf(`mutation { createDoc(input: {ownerID: %d}) { id } }`, ann))
		same(t, "the answer", answer, response{Data: object{"createDoc": nil}})
	})
}
