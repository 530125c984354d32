package entauthz

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"entgo.io/ent/entc/gen"
)

var misdirectedAppend = regexp.MustCompile(`m\.Append(\w+)\((\*?)i\.\w+\)`)

// mendAppends corrects entgql's inputs, which answer appendX by appending the
// values given for x. The write would succeed and silently lose the values.
func mendAppends(graph *gen.Graph) error {
	path := filepath.Join(graph.Target, "gql_mutation_input.go")
	source, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return os.WriteFile(path, misdirectedAppend.ReplaceAll(source, []byte("m.Append${1}(${2}i.Append${1})")), 0o644)
}
