package plugin_test

import (
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/99designs/gqlgen/api"
	"github.com/99designs/gqlgen/codegen/config"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldward/fieldward/authz/gqlauthz/plugin"
)

const module = "github.com/fieldward/fieldward"

// server has forgotten the extension.
const server = "package graph\n\nvar _ = NewExecutableSchema(Config{})\n"

var declared = regexp.MustCompile(`(?m)^(?:type|input) (\w+)`)

// refusal runs gqlgen, which must fail and leave no server behind. Types that are
// not given a Go type are maps, so that no models have to be generated.
func refusal(t *testing.T, schema string, bound map[string]string) string {
	t.Helper()
	log.SetOutput(io.Discard)
	dir := t.TempDir()
	for name, content := range map[string]string{"go.mod": "module graph\n", "authz_gen.go": "package graph\n", "serve.go": server} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cfg := config.DefaultConfig()
	cfg.Exec, cfg.Model = config.ExecConfig{Package: "graph", Filename: filepath.Join(dir, "exec.go")}, config.PackageConfig{}
	cfg.Sources = []*ast.Source{{Name: "schema.graphql", Input: schema}}
	cfg.Models.Add("ID", "github.com/99designs/gqlgen/graphql.IntID")
	for name, goType := range bound {
		cfg.Models.Add(name, goType)
	}
	for _, match := range declared.FindAllStringSubmatch(schema, -1) {
		if name := match[1]; bound[name] == "" && name != "Query" && name != "Mutation" {
			cfg.Models.Add(name, "map[string]any")
		}
	}
	err := api.Generate(cfg, plugin.New())
	if err == nil {
		t.Fatal("the generation succeeded")
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "*.go")); len(left) != 1 {
		t.Errorf("the failed generation left %v", left)
	}
	return strings.TrimPrefix(err.Error(), "authz: there are mistakes:\n")
}

func TestMistakesStopTheGeneration(t *testing.T) {
	schema, err := os.ReadFile("testdata/mistakes.graphql")
	if err != nil {
		t.Fatal(err)
	}
	reported := strings.Split(refusal(t, string(schema), map[string]string{
		"Article": module + "/ent.Article", "User": module + "/ent.User", "Comment": module + "/ent.Comment",
		"Order": "github.com/99designs/gqlgen/graphql.String", "Named": module + "/ent.Noder",
	}), "\n")
	for i, line := range strings.Split(string(schema), "\n") {
		_, want, wanted := strings.Cut(line, " # want: ")
		at := slices.IndexFunc(reported, func(message string) bool {
			return strings.HasPrefix(message, fmt.Sprintf("schema.graphql:%d: ", i+1)) && strings.Contains(message, want)
		})
		switch {
		case wanted && at < 0:
			t.Errorf("line %d: no error says %q", i+1, want)
		case wanted:
			reported = slices.Delete(reported, at, at+1)
		}
	}
	if len(reported) != 1 || !strings.HasPrefix(reported[0], "serve.go:3: authz: the schema is served without its extension") {
		t.Errorf("want only the server's mistake besides, got:\n%s", strings.Join(reported, "\n"))
	}
}

func TestSchemaNeedsEntitiesWithAuthz(t *testing.T) {
	const schema = "type Query { note: Note }\ntype Note { id: ID! }"
	for want, bound := range map[string]map[string]string{
		"no GraphQL type is bound to an ent entity; list the ent package under autobind": nil,
		"schema.graphql:2: authz: Note is bound to an entity of " + module + "/authz/gqlauthz/plugin/testdata/plainent, " +
			"which was generated without authz; add entauthz.NewExtension()": {"Note": module + "/authz/gqlauthz/plugin/testdata/plainent.Note"},
	} {
		if got := refusal(t, schema, bound); !strings.Contains(got, want) {
			t.Errorf(" got %s\nwant %s", got, want)
		}
	}
}
