package authz_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	entgo "entgo.io/ent"
	"entgo.io/ent/dialect/sql"
	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/glue"
	"github.com/fieldward/fieldward/ent"
	"github.com/fieldward/fieldward/ent/article"
	"github.com/fieldward/fieldward/ent/policy"
	"github.com/fieldward/fieldward/internal/viewer"
)

func TestMistypedPolicyDoesNotCompile(t *testing.T) {
	source, err := os.ReadFile("testdata/mistyped/policy.go")
	if err != nil {
		t.Fatal(err)
	}
	output, _ := exec.CommandContext(t.Context(), "go", "build", "-gcflags=-e", "./testdata/mistyped").CombinedOutput()
	for i, line := range strings.Split(string(source), "\n") {
		_, want, wanted := strings.Cut(line, "// want: ")
		got := regexp.MustCompile(fmt.Sprintf(`policy\.go:%d:.*`, i+1)).Find(output)
		if wanted != (got != nil) || !strings.Contains(string(got), want) {
			t.Errorf("line %d: want %q, got %q", i+1, want, got)
		}
	}
}

// lineAt returns the source line that an error gives as its position.
func lineAt(t *testing.T, err error) string {
	t.Helper()
	match := regexp.MustCompile(`^authz: (\S+):(\d+): `).FindStringSubmatch(err.Error())
	if match == nil {
		t.Fatalf("no position in: %v", err)
	}
	source, err := os.ReadFile("../" + match[1])
	if err != nil {
		t.Fatalf("the position is not within the module: %v", err)
	}
	line, _ := strconv.Atoi(match[2])
	return strings.Split(string(source), "\n")[line-1]
}

func TestMistakesStopTheStart(t *testing.T) {
	type rules = *policy.ArticleRules
	own := func(declare func(rules)) entgo.Policy {
		return policy.Article(func(_ viewer.Viewer, r rules) { declare(r) })
	}
	shared := func(declare func(authz.SharedRules)) entgo.Policy {
		return authz.Shared(func(_ viewer.Viewer, r authz.SharedRules) { declare(r) })
	}
	const model = "type Article struct"
	for _, c := range []struct {
		// remedy is part of the message. It also finds the case's own line, unless at is set.
		remedy string
		policy entgo.Policy
		at     string
	}{
		{"use one of [view create update]", own(func(r rules) { r.Can(authz.Delete) }), ""},
		{"use one of [fetch delete]", own(func(r rules) { r.Scope(authz.View) }), ""},
		{"use one of [create update]", own(func(r rules) { r.Preset(authz.View, r.Fields.OwnerID.To(1)) }), ""},
		{"name no fields", own(func(r rules) { r.Cannot(authz.Delete, r.Fields.Title) }), ""},
		{"put it in a Can for create or update", own(func(r rules) { r.Can(authz.View, r.Fields.Title.NotNull()) }), ""},
		{"it can only be viewed", own(func(r rules) { r.Can(authz.Update, r.Fields.WordCount) }), ""},
		{"leave it out of rules for update", own(func(r rules) { r.Can(authz.Update, r.Fields.CreatedAt) }), ""},
		{"name a field, or an edge whose key", own(func(r rules) { r.Preset(authz.Create, r.Fields.Comments.To(1)) }), ""},
		{"a condition is empty", own(func(r rules) { r.Scope(authz.Fetch, article.Or()) }), ""},
		{"it has title, content", shared(func(r authz.SharedRules) { r.Can(authz.View, authz.Named[int]("tenant")) }), ""},
		{"correct the type given to Named", shared(func(r authz.SharedRules) { r.Can(authz.View, authz.Named[int]("title")) }), ""},
		{"in a condition; correct the name", shared(func(r authz.SharedRules) { r.Scope(authz.Fetch, sql.FieldEQ("tenant_id", 1)) }), ""},
		{"(Article → Article); write one of them as a plain condition", own(func(r rules) { r.Scope(authz.Fetch, policy.FetchableArticle()) }), ""},
		{"(Article → Comment → Article); write one", own(func(r rules) { r.Scope(authz.Fetch, article.HasCommentsWith(policy.FetchableComment())) }), "FetchableArticle"},
		{"holds no authz rules; return policy.Article(…)", privacy.Policies{privacy.Policy{}}, model},
		{"run go generate until it succeeds, and import the generated package ent/runtime", nil, model},
		{"viewer is a viewer.Viewer, but the policy takes a string", policy.Article(func(string, rules) {}), model},
		{"it panicked at authz/mistakes_test.go:", own(func(rules) { panic("oops") }), model},
	} {
		t.Run(c.remedy, func(t *testing.T) {
			defer usePolicy(c.policy)()
			err := ent.NewClient().VerifyPolicies(viewer.Viewer{ID: 1})
			if !errors.Is(err, authz.BadPolicy) || !strings.Contains(err.Error(), c.remedy) {
				t.Fatalf("got %v", err)
			}
			if c.at == "" {
				c.at = c.remedy
			}
			if line := lineAt(t, err); !strings.Contains(line, c.at) {
				t.Errorf("%v\npoints at %s", err, line)
			}
		})
	}
}

func TestVerifyPoliciesTakesEachViewersBranch(t *testing.T) {
	defer usePolicy(policy.Article(func(v viewer.Viewer, r *policy.ArticleRules) {
		if v.Admin {
			r.Can(authz.Fetch)
		}
	}))()
	client, member, admin := ent.NewClient(), viewer.Viewer{ID: 1}, viewer.Viewer{ID: 1, Admin: true}
	if err := client.VerifyPolicies(member); err != nil {
		t.Error(err)
	}
	if err := client.VerifyPolicies(member, admin, admin); err == nil || strings.Contains(err.Error(), "\n") {
		t.Errorf("want the mistake once, got %v", err)
	}
	if client.VerifyPolicies() == nil {
		t.Error("nothing was verified without a viewer, and nothing said so")
	}
}

func TestRulesOnAPublicModelStopTheStart(t *testing.T) {
	schema := glue.NewSchema(`[{"Name": "Tag", "Table": "tags", "Public": true, "Position": "ent/schema/tag.go:9"}]`)
	tenant := authz.Shared(func(_ string, r authz.SharedRules) { r.Cannot(authz.Fetch) })
	schema.Bind("Tag", glue.Binding{Policy: func() entgo.Policy { return privacy.Policies{tenant} }})
	err := glue.Verify(schema, []any{"anyone"})
	if got := fmt.Sprint(err); !strings.Contains(got, "ent/schema/tag.go:9: ") || !strings.Contains(got, "remove the mark, or the policy or mixin") {
		t.Errorf("got %v", err)
	}
}
