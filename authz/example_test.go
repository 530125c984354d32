package authz_test

import (
	"context"
	"errors"
	"fmt"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

// Alice owns "Notes" at level 1. Bob owns "News" at level 3 and "Plans" at level 7.
func Example() {
	// An app returns this from its schema's Policy method.
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		own := article.OwnerID(v.ID)
		r.Scope(authz.Fetch, article.Or(own, article.SecrecyLevelLT(5)))
		r.Can(authz.View)
		r.Cannot(authz.View, r.Fields.SecrecyLevel).Unless(own).Because("it is not yours")
	}))
	defer db.close()

	ctx := authz.WithViewer(context.Background(), db.alice)
	for _, a := range db.Article.Query().AllX(ctx) {
		if level, err := a.SecrecyLevelOrErr(); err != nil {
			fmt.Println(*a.Title, err)
		} else {
			fmt.Println(*a.Title, *level)
		}
	}
	// To a filter, a hidden value is null.
	fmt.Println(db.Article.Query().Where(article.SecrecyLevel(3)).CountX(ctx), "at level 3")
	// Output:
	// Notes 1
	// News you may not view Article.secrecy_level: it is not yours
	// 0 at level 3
}

func ExampleWithViewer() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch, article.OwnerID(v.ID))
	}))
	defer db.close()

	ctx := context.Background()
	fmt.Println(db.Article.Query().CountX(authz.WithViewer(ctx, db.alice)))
	fmt.Println(db.Article.Query().CountX(authz.WithViewer(ctx, db.bob)))
	_, err := db.Article.Query().Count(ctx)
	fmt.Println(errors.Is(err, authz.NoViewer))
	// Output:
	// 1
	// 2
	// true
}

func ExampleInsecure() {
	audit := ent.OnDecision(func(_ context.Context, e authz.Event) {
		if e.Action == authz.Fetch {
			fmt.Printf("%s read of %s in %s: %s\n", e.Kind, e.Model, e.Rule.File, e.Reason)
		}
	})
	db := openSample(policy.Article(func(viewer.Viewer, *policy.ArticleRules) {}), audit)
	defer db.close()

	fmt.Println(db.Article.Query().CountX(authz.Insecure(context.Background(), "nightly statistics")))
	// Output:
	// insecure read of Article in authz/example_test.go: nightly statistics
	// 3
}

func ExampleRules_Can() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch, article.SecrecyLevelLT(5))
		r.Can(authz.Update, r.Fields.Title).When(article.OwnerID(v.ID)).Because("only its owner may")
	}))
	defer db.close()

	ctx := authz.WithViewer(context.Background(), db.alice)
	for id := 1; id <= 3; id++ {
		err := db.Article.UpdateOneID(id).SetTitle("Mine").Exec(ctx)
		if refusal, ok := errors.AsType[*authz.Error](err); ok {
			fmt.Println(id, refusal.Code, refusal.Message)
		} else {
			fmt.Println(id, err)
		}
	}
	// Output:
	// 1 <nil>
	// 2 FORBIDDEN you may not update this Article: only its owner may
	// 3 NOT_FOUND Article not found
}

func ExampleRules_Preset() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.View)
		r.Can(authz.Create, r.Fields.Content)
		r.Preset(authz.Create, r.Fields.OwnerID.To(v.ID))
	}))
	defer db.close()

	ctx := authz.WithViewer(context.Background(), db.alice)
	fmt.Println(db.Article.Create().SetContent("Hello").SaveX(ctx).OwnerID == db.alice.ID)
	fmt.Println(db.Article.Create().SetContent("Hello").SetOwnerID(db.bob.ID).Exec(ctx))
	// Output:
	// true
	// Article.owner_id is preset; omit it or give the preset value
}

func ExampleField_Check() {
	db := openSample(policy.Article(func(_ viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.Update, r.Fields.SecrecyLevel.Check(authz.Between(0, 4)), r.Fields.Title.Check(authz.Length(1, 20).OrNull()))
	}))
	defer db.close()

	ctx := authz.WithViewer(context.Background(), db.alice)
	fmt.Println(db.Article.UpdateOneID(1).SetSecrecyLevel(9).Exec(ctx))
	fmt.Println(db.Article.UpdateOneID(1).SetTitle("").Exec(ctx))
	fmt.Println(db.Article.UpdateOneID(1).SetSecrecyLevel(4).ClearTitle().Exec(ctx))
	// Output:
	// Article.secrecy_level must be between 0 and 4
	// Article.title must have 1 to 20 characters or be null
	// <nil>
}

func ExampleShared() {
	// A mixin's Policy method returns this, for every model that has an owner_id.
	db := openSample(authz.Shared(func(v viewer.Viewer, r authz.SharedRules) {
		r.Scope(authz.Fetch, sql.FieldEQ("owner_id", v.ID))
		r.Can(authz.View)
		r.Preset(authz.Create, authz.Named[int]("owner_id").To(v.ID))
	}))
	defer db.close()

	fmt.Println(db.Article.Query().Select(article.FieldTitle).StringsX(authz.WithViewer(context.Background(), db.bob)))
	// Output: [News Plans]
}
