package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/fieldward/fieldward/tests/internal/harness"
)

// buildWithPanics builds the server with a line added to a resolver and to a
// policy, so that the product itself needs no way to make it panic.
func buildWithPanics(t *testing.T) string {
	dir, overlay := t.TempDir(), map[string]string{}
	for path, c := range map[string]struct{ after, insert string }{
		"../resolvers/mutation.go": {
			`\) CreateCategory\(.*{\n`,
			`defer func() { if input.Name == "panic" { panic("in a resolver") } }()`,
		},
		"../ent/schema/category_policy.go": {
			`policy\.Category\(func\(.*{\n`,
			`if v.ID > 1 && !v.Admin { defer panic("in a policy") }`, // past the viewers that the start verifies
		},
	} {
		source, err := os.ReadFile(path)
		changed := regexp.MustCompile(c.after).ReplaceAllString(string(source), "${0}"+c.insert+"\n")
		if err != nil || changed == string(source) {
			t.Fatalf("%s has no line like %s: %v", path, c.after, err)
		}
		overlay[path] = filepath.Join(dir, filepath.Base(path))
		if err := os.WriteFile(overlay[path], []byte(changed), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	text, _ := json.Marshal(map[string]any{"Replace": overlay})
	if err := os.WriteFile(filepath.Join(dir, "overlay.json"), text, 0o600); err != nil {
		t.Fatal(err)
	}
	binary, err := harness.Build(dir, "-overlay="+filepath.Join(dir, "overlay.json"))
	if err != nil {
		t.Fatal(err)
	}
	return binary
}

func TestFaultAPanicDeniesThatRequestAlone(t *testing.T) {
	binary := buildWithPanics(t)
	harness.EachDB(t, func(t *testing.T, db string) {
		s := harness.StartBuilt(t, binary, db)
		admin, alice := s.Admin("admin"), s.Member("alice")
		const create, list = `mutation($name: String!) { createCategory(input: {name: $name}) { name } }`, `{ categories { edges { node { name } } } }`
		wantDenied := func(r *harness.Response, cause string) {
			t.Helper()
			id := r.WantCodes("INTERNAL").Errors[0].Extensions.RequestID
			if strings.Contains(r.Body, cause) || strings.Contains(r.Body, "kept") || strings.Contains(r.Body, ".go") {
				t.Errorf("got %s", r.Body)
			}
			harness.Eventually(t, "the log has the cause", func() bool {
				for _, record := range s.Log.Records("request failed") {
					if record["request_id"] == id {
						return strings.Contains(fmt.Sprint(record["error"]), cause)
					}
				}
				return false
			})
		}
		for range 5 { // more than the pool, had a panic kept its connection
			wantDenied(admin.Do(create, harness.Vars{"name": "panic"}), "in a resolver")
		}
		admin.Do(create, harness.Vars{"name": "kept"}).OK()
		wantDenied(alice.Do(list, nil), "in a policy")
		wantDenied(alice.Do(list, nil), "in a policy")
		admin.Do(list, nil).OK().WantData(`{"categories":{"edges":[{"node":{"name":"kept"}}]}}`)
	})
}
