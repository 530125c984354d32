package entauthz

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// app is a copy of testdata/app, as a module of its own that depends on this one.
type app struct {
	*testing.T
	dir string
}

func newApp(t *testing.T) app {
	a := app{t, t.TempDir()}
	root, err := filepath.Abs("../..")
	a.must(err)
	a.must(os.CopyFS(a.dir, os.DirFS("testdata/app")))
	// With this module's requirements, the app needs nothing new from the network.
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(root, name))
		a.must(err)
		a.must(os.WriteFile(filepath.Join(a.dir, name), content, 0o600))
	}
	const module = "github.com/fieldward/fieldward"
	a.succeeds("", "go", "mod", "edit", "-module=app", "-require="+module+"@v0.0.0", "-replace="+module+"="+root)
	a.succeeds("", "go", "build", "-ldflags=-s -w", "-o", "entc.exe", "./entc")
	return a
}

func (a app) must(err error) {
	a.Helper()
	if err != nil {
		a.Fatal(err)
	}
}

func (a app) edit(name, old, replacement string) {
	a.Helper()
	path := filepath.Join(a.dir, name)
	content, err := os.ReadFile(path)
	if a.must(err); !strings.Contains(string(content), old) {
		a.Fatalf("%s does not hold %q", name, old)
	}
	a.must(os.WriteFile(path, []byte(strings.Replace(string(content), old, replacement, 1)), 0o600))
}

func (a app) run(wantSuccess bool, says string, command []string) {
	a.Helper()
	cmd := exec.CommandContext(a.Context(), command[0], command[1:]...)
	cmd.Dir = a.dir
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	output, err := cmd.CombinedOutput()
	for part := range strings.SplitSeq(says, " … ") {
		if (err == nil) != wantSuccess || !strings.Contains(filepath.ToSlash(string(output)), part) {
			a.Fatalf("%v: want success to be %v and the output to hold %q, got %v:\n%s", command, wantSuccess, part, err, output)
		}
	}
}

func (a app) succeeds(says string, command ...string) {
	a.Helper()
	a.run(true, says, command)
}

func (a app) fails(says string, command ...string) {
	a.Helper()
	a.run(false, says, command)
}

// The steps build on each other, since each generation takes seconds.
func TestGenerationInAnotherModule(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the generator and the compiler")
	}
	const (
		model, policy = "ent/schema/note.go", "ent/schema/note_policy.go"
		tag           = "//go:build !nopolicy\n"
		generate      = "./entc.exe"
	)
	a := newApp(t)
	start := []string{"go", "run", "."}

	t.Log("a policy file without its build tag")
	a.edit(policy, tag, "// no tag\n")
	a.fails(policy+":9: authz: this file imports generated code … starts with //go:build !nopolicy", generate)
	a.edit(policy, "// no tag\n", tag)

	t.Log("from nothing")
	a.succeeds("", generate)
	a.succeeds("| Note | title | view | always |", start...)

	t.Log("a renamed field, which the policy first gets wrong")
	a.edit(model, `"title"`, `"heading"`)
	a.edit(policy, "Fields.Title", "Fields.Headline")
	a.fails(policy+":16: … Headline undefined … run go generate again", generate)
	a.edit(policy, "Fields.Headline", "Fields.Heading")
	a.fails(model+":8: the policy of Note: it is not registered; run go generate", start...)
	a.succeeds("", generate)
	a.succeeds("| Note | heading | view | always |", start...)

	t.Log("a model without a policy")
	a.must(os.Remove(filepath.Join(a.dir, policy)))
	a.fails(model+":8: authz: Note has no policy; add a Policy method … authz.Public()", generate)
}
