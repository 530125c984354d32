package proof

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"testing"

	"entgo.io/ent/dialect/sql"
	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/doc"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/policy"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/predicate"
	"github.com/fieldward/fieldward/authz/internal/testapp/ent/user"
	"github.com/fieldward/fieldward/authz/internal/testapp/viewer"
)

func TestNothingIsAllowedUntilARuleAllowsIt(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		nothing := as(t, viewer.Viewer{})
		same(t, "the rows", a.Doc.Query().CountX(nothing), 0)
		refused(t, a.Doc.Create().SetOwnerID(ann).Exec(nothing), authz.Forbidden)
		refused(t, a.Doc.Create().SetOwnerID(ann).Exec(as(t, viewer.Viewer{Guest: true})), authz.Unauthenticated)

		onlyFetch := withDocRules(t, func(r *policy.DocRules) {
			r.Scope(authz.Fetch)
			r.Can(authz.View, []authz.Member[predicate.Doc]{}...)
		})
		same(t, "the title", a.Doc.GetX(onlyFetch, plan).Title, "")
		refused(t, a.Doc.UpdateOneID(plan).Exec(onlyFetch), authz.Forbidden)
		refused(t, a.Doc.DeleteOneID(plan).Exec(onlyFetch), authz.Forbidden)
		a.untouched(t)
	})
}

func TestCannotWinsWhateverTheOrder(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		deny := func(r *policy.DocRules) {
			r.Cannot(authz.Fetch).When(doc.ID(vault))
			r.Cannot(authz.Delete).Because("docs are kept")
			r.Cannot(authz.View, r.Fields.Title).Unless(doc.HasPinner())
			r.Cannot(authz.Create).When(doc.Locked(true))
			r.Cannot(authz.Update).When(doc.Locked(true))
		}
		allow := func(r *policy.DocRules) { r.AllowAll() }
		for _, ctx := range []context.Context{withDocRules(t, both(deny, allow)), withDocRules(t, both(allow, deny))} {
			same(t, "the rows with a title", a.Doc.Query().Where(doc.TitleNEQ("")).CountX(ctx), 0)
			same(t, "the message", refused(t, a.Doc.DeleteOneID(plan).Exec(ctx), authz.Forbidden).Message, "you may not delete this Doc: docs are kept")
			refused(t, a.Doc.Create().SetOwnerID(ann).SetLocked(true).Exec(ctx), authz.Forbidden)
			refused(t, a.Doc.UpdateOneID(leak).SetLocked(false).Exec(ctx), authz.Forbidden)
		}
		a.untouched(t)
	})
}

func TestPresetIsFixedAndDefaultIsNot(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) {
			r.Preset(authz.Update, r.Fields.Score.To(1.5))
			r.Default(authz.Create, r.Fields.Level.To(3))
			r.Default(authz.Create, r.Fields.Status.To(doc.StatusLIVE))
		}, nil)
		refused(t, a.Doc.Create().SetOwnerID(bob).Exec(ctx), authz.Forbidden)
		refused(t, a.Doc.Create().SetStatus(doc.StatusLIVE).Exec(ctx), authz.Forbidden)
		refused(t, a.Doc.UpdateOneID(plan).SetScore(2).Exec(ctx), authz.Forbidden)
		refused(t, a.Doc.UpdateOneID(plan).SetScore(1.5).AddScore(1).Exec(ctx), authz.Forbidden)
		a.untouched(t)
		filled, given := a.Doc.Create().SaveX(ctx), a.Doc.Create().SetOwnerID(ann).SetLevel(1).SaveX(ctx)
		same(t, "the values", []any{filled.OwnerID, *filled.Level, filled.Status, *given.Level}, []any{ann, 3, doc.StatusLIVE, 1})
		same(t, "the score filled in", filled.Update().SetTitle("x").SaveX(ctx).Score, 1.5)
		same(t, "the score given", given.Update().SetScore(1.5).SaveX(ctx).Score, 1.5)
	})
}

func TestEnsureUndoesAWrite(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := asAnnWith(t, func(r *policy.DocRules) {
			r.Ensure(authz.Update, doc.OwnerID(ann), "a doc cannot be given away")
			r.Ensure(authz.Create, doc.Or(doc.LevelLT(3), doc.HasEditors()), "")
		}, nil)
		same(t, "the message", refused(t, a.Doc.UpdateOneID(plan).SetOwnerID(bob).Exec(ctx), authz.Forbidden).Message,
			"you may not update this Doc: a doc cannot be given away")
		refused(t, a.Doc.Update().Where(doc.OwnerID(ann)).SetOwnerID(bob).Exec(ctx), authz.Forbidden)
		// A null level is not below 3.
		refused(t, a.Doc.Create().Exec(ctx), authz.Forbidden)
		a.untouched(t)
		must(t, a.Doc.Create().AddEditorIDs(bob).Exec(ctx))
	})
}

func TestSharedPolicyJoinsTheModelsOwn(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		v := member(ann)
		v.Shared = func(r authz.SharedRules) {
			r.Cannot(authz.Fetch).When(sql.FieldEQ("locked", true))
			r.Preset(authz.Create, authz.Named[float64]("score").To(7))
		}
		same(t, "the rows", a.Doc.Query().IDsX(as(t, v)), []int{plan, notes, memo})
		same(t, "the score", a.Doc.Create().SaveX(as(t, v)).Score, 7.0)
	})
}

func TestOtherPrivacyRulesCanDenyButNotAllow(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		allowing, denying := member(ann), member(ann)
		allowing.Verdict, denying.Verdict = privacy.Allow, privacy.Deny
		for _, ctx := range []context.Context{as(t, allowing), privacy.DecisionContext(asAnn(t), privacy.Allow)} {
			same(t, "the rows", a.Doc.Query().Where(doc.LevelGT(2)).CountX(ctx), 0)
			refused(t, a.Doc.DeleteOneID(memo).Exec(ctx), authz.Forbidden)
		}
		ctx := as(t, denying)
		for _, err := range []error{
			errorOf(a.Doc.Get(ctx, plan)), errorOf(a.User.Query().WithDocs().All(ctx)), a.Doc.UpdateOneID(plan).SetTitle("x").Exec(ctx),
			a.User.UpdateOneID(ann).SetPinnedID(plan).Exec(ctx), errorOf(a.Doc.Get(authz.Insecure(ctx, "testing"), plan)),
		} {
			if !errors.Is(err, privacy.Deny) {
				t.Errorf("got %v, want privacy.Deny", err)
			}
		}
		a.untouched(t)
	})
}

func TestBrokenPolicyDeniesEverything(t *testing.T) {
	for want, broken := range map[string]func(*policy.DocRules){
		"panicked at rules_test.go": func(*policy.DocRules) { panic("oops") },
		"oops in a condition":       func(r *policy.DocRules) { r.Can(authz.View).When(func(*sql.Selector) { panic("oops in a condition") }) },
		"a condition is empty":      func(r *policy.DocRules) { r.Scope(authz.Delete, doc.Or()) },
		"in a circle":               func(r *policy.DocRules) { r.Scope(authz.Fetch, doc.HasParentWith(policy.FetchableDoc())) },
		"does not take the action":  func(r *policy.DocRules) { r.Can(authz.Delete) },
		"would never run":           func(r *policy.DocRules) { r.Can(authz.View, r.Fields.Level.NotNull()) },
	} {
		t.Run(want, func(t *testing.T) {
			onEach(t, func(t *testing.T, a *app) {
				ctx := withDocRules(t, both(func(r *policy.DocRules) { r.AllowAll() }, broken))
				for _, err := range []error{
					errorOf(a.Doc.Query().All(ctx)), errorOf(a.Doc.Query().Count(ctx)), errorOf(a.Doc.Authz(ctx)),
					errorOf(a.User.Query().Where(user.HasDocs()).All(ctx)), a.Doc.DeleteOneID(plan).Exec(ctx), a.Doc.Create().SetOwnerID(ann).Exec(ctx),
				} {
					message := regexp.MustCompile(`\S*/`).ReplaceAllString(refused(t, err, authz.BadPolicy).Message, "")
					if !strings.Contains(message, want) {
						t.Errorf("%q does not say %q", message, want)
					}
				}
				a.untouched(t)
			})
		})
	}
}

func TestPanickingCheckDenies(t *testing.T) {
	onEach(t, func(t *testing.T, a *app) {
		ctx := withDocRules(t, func(r *policy.DocRules) {
			r.Scope(authz.Fetch)
			r.Can(authz.View)
			r.Can(authz.Update, r.Fields.Level.Check(authz.Satisfies("", func(int) bool { panic("oops") })))
		})
		refused(t, a.Doc.UpdateOneID(plan).SetLevel(1).Exec(ctx), authz.BadPolicy)
		refused(t, a.Doc.UpdateOneID(plan).AddLevel(1).Exec(ctx), authz.BadPolicy)
		a.untouched(t)
	})
}
