package entauthz

import (
	"os"
	"path/filepath"

	"entgo.io/ent/entc/gen"
)

// withinModule shortens a path, which may end in a line number, to what follows
// its module's directory. Generated code must be the same on every machine.
func withinModule(path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	for dir := filepath.Dir(absolute); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.ToSlash(absolute[len(dir)+1:])
		}
	}
	return path
}

// positionOf gives the file and line that declare a model.
func positionOf(node *gen.Type) string { return withinModule(node.Pos()) }

// generatedPath gives the path of a generated file.
func generatedPath(graph *gen.Graph, name string) string {
	return withinModule(filepath.Join(graph.Target, name))
}
