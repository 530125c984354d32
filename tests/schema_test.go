package tests

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

func parseSchema(t *testing.T, text string) *ast.Schema {
	t.Helper()
	schema, err := gqlparser.LoadSchema(&ast.Source{Name: "schema", Input: text})
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// printedSchema runs `fieldward schema`, which needs neither a secret nor a database.
func printedSchema(t *testing.T) string {
	t.Helper()
	output := harness.RunEnv(t, nil, "schema")
	if output.Status != 0 || output.Stderr != "" {
		t.Fatalf("status %d: %s", output.Status, output.Stderr)
	}
	return output.Stdout
}

func TestSchemaDescribesEverything(t *testing.T) {
	schema := parseSchema(t, printedSchema(t))
	check := func(description string, path ...string) {
		if strings.TrimSpace(description) == "" {
			t.Errorf("%s has no description", strings.Join(path, "."))
		}
	}
	for name, directive := range schema.Directives {
		if directive.Position.Src.BuiltIn {
			continue
		}
		check(directive.Description, "@"+name)
		for _, argument := range directive.Arguments {
			check(argument.Description, "@"+name, argument.Name)
		}
	}
	for name, definition := range schema.Types {
		if definition.BuiltIn {
			continue
		}
		check(definition.Description, name)
		for _, value := range definition.EnumValues {
			check(value.Description, name, value.Name)
		}
		for _, field := range definition.Fields {
			if strings.HasPrefix(field.Name, "__") {
				continue
			}
			check(field.Description, name, field.Name)
			for _, argument := range field.Arguments {
				check(argument.Description, name, field.Name, argument.Name)
			}
		}
	}
}

func TestSchemaShowsGatesAndNoGo(t *testing.T) {
	text := printedSchema(t)
	if !strings.Contains(text, "secrecyLevel: Int @can(action: VIEW)") {
		t.Error("the schema lacks its @can directives")
	}
	for _, internal := range []string{"@goModel", "@goField", "github.com/fieldward"} {
		if strings.Contains(text, internal) {
			t.Errorf("the schema mentions %s", internal)
		}
	}
}

// GraphQL Code Generator fails on a schema with this location.
func TestIntrospectionHasNoDirectiveOnDirectives(t *testing.T) {
	served := harness.Start(t, harness.SQLite(t)).Guest().Do(`{ __schema { directives { name locations } } }`, nil).OK().Body
	if !strings.Contains(served, "deprecated") || strings.Contains(served, "DIRECTIVE_DEFINITION") {
		t.Errorf("the directives are %s", served)
	}
}

func TestSchemaCommandPrintsWhatIsServed(t *testing.T) {
	var served struct {
		Schema struct {
			Types []struct {
				Name                            string
				Fields, InputFields, EnumValues []struct{ Name string }
			}
		} `json:"__schema"`
	}
	harness.Start(t, harness.SQLite(t)).Guest().
		Do(`{ __schema { types { name fields { name } inputFields { name } enumValues { name } } } }`, nil).OK().Decode(&served)

	unserved := maps.Clone(parseSchema(t, printedSchema(t)).Types)
	for _, definition := range served.Schema.Types {
		printed := unserved[definition.Name]
		if delete(unserved, definition.Name); printed == nil {
			t.Errorf("%s is not printed", definition.Name)
			continue
		}
		for _, member := range slices.Concat(definition.Fields, definition.InputFields, definition.EnumValues) {
			if printed.Fields.ForName(member.Name) == nil && printed.EnumValues.ForName(member.Name) == nil {
				t.Errorf("%s.%s is not printed", definition.Name, member.Name)
			}
		}
	}
	if len(unserved) > 0 {
		t.Errorf("printed and not served: %v", slices.Sorted(maps.Keys(unserved)))
	}
}

func TestSchemaKeepsTheContract(t *testing.T) {
	contract, err := os.ReadFile("testdata/contract.graphql")
	if err != nil {
		t.Fatal(err)
	}
	for _, breach := range breaches(parseSchema(t, string(contract)), parseSchema(t, printedSchema(t))) {
		t.Error(breach)
	}
}
