package authz_test

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

func ExampleRowAccess() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch)
		r.Scope(authz.Delete, article.OwnerID(v.ID))
		r.Can(authz.Update, r.Fields.Title).When(article.SecrecyLevelLT(5))
	}))
	defer db.close()

	for _, a := range db.Article.Query().AllX(authz.WithViewer(context.Background(), db.alice)) {
		fmt.Println(a.ID, a.Authz().Modifiable(), a.Authz().Destroyable())
	}
	// Output:
	// 1 true true
	// 2 true false
	// 3 false false
}

func ExampleExplanation() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.View)
		r.Cannot(authz.View, r.Fields.SecrecyLevel).Unless(article.OwnerID(v.ID))
	}))
	defer db.close()

	ctx := authz.WithViewer(context.Background(), db.alice)
	explanation := must(db.ExplainAccess(ctx, authz.Question{Model: "Article", ID: "2", Field: "secrecyLevel"}))
	fmt.Println(explanation.Allowed, explanation.Rule.Text, "in", explanation.Rule.File)
	for _, outcome := range explanation.Considered {
		fmt.Println(outcome.Applies, outcome.Rule.Text)
	}
	// Output:
	// false Cannot(view, secrecy_level).Unless(…) in authz/example_ask_test.go
	// true Scope(fetch)
	// true Can(view)
	// true Cannot(view, secrecy_level).Unless(…)
}

func ExampleMatrix() {
	db := openSample(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		r.Scope(authz.Fetch)
		r.Can(authz.View)
		if !v.IsGuest() {
			r.Can(authz.Update, r.Fields.Title.Check(authz.Length(1, 80))).When(article.OwnerID(v.ID))
		}
	}))
	defer db.close()

	matrix := must(db.AccessMatrix(authz.NamedViewer{Name: "guest", Viewer: viewer.Viewer{}}, authz.NamedViewer{Name: "member", Viewer: db.alice}))
	matrix.Rows = slices.DeleteFunc(matrix.Rows, func(row authz.MatrixRow) bool { return row.Field != "title" })
	if err := matrix.WriteTable(os.Stdout); err != nil {
		panic(err)
	}
	// Output:
	// model    field  action  guest   member
	// Article  title  view    always  always
	// Article  title  create  never   never
	// Article  title  update  never   some rows (must have 1 to 80 characters)
}
