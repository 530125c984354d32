package plugin

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	schemaConstructor    = "NewExecutableSchema"
	extensionConstructor = "Authz"
)

// execPackage is the package that gqlgen generates.
type execPackage struct{ name, path, dir string }

// checkInstalled refuses a module that builds the schema and never mentions Authz.
// gqlgen has no hook through which a server could notice that as it starts.
func (p execPackage) checkInstalled() error {
	root := p.dir
	for !isModule(root) {
		if root == filepath.Dir(root) {
			return nil
		}
		root = filepath.Dir(root)
	}
	mentions := map[string]token.Position{}
	// What cannot be read or parsed is left for the compiler to report.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || path == root:
		case entry.IsDir() && (isIgnored(entry.Name()) || isModule(path)):
			return fs.SkipDir
		case strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go"):
			p.scan(path, mentions)
		}
		return nil
	})
	built, builds := mentions[schemaConstructor]
	if _, installs := mentions[extensionConstructor]; installs || !builds {
		return nil
	}
	return fmt.Errorf("%s:%d: authz: the schema is served without its extension, so every gated field would fail; add server.Use(%s.Authz(client))",
		filepath.ToSlash(strings.TrimPrefix(built.Filename, root+string(filepath.Separator))), built.Line, p.name)
}

func isModule(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	return err == nil
}

func isIgnored(dir string) bool {
	return dir[0] == '.' || dir[0] == '_' || dir == "vendor" || dir == "testdata" || dir == "node_modules"
}

// scan notes where a written file uses the package's names.
func (p execPackage) scan(path string, mentions map[string]token.Position) {
	source, _ := os.ReadFile(path)
	if !bytes.Contains(source, []byte(schemaConstructor)) && !bytes.Contains(source, []byte(extensionConstructor)) {
		return
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil || ast.IsGenerated(file) {
		return
	}
	qualifier := p.qualifierIn(file, filepath.Dir(path))
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.SelectorExpr:
			x, plain := node.X.(*ast.Ident)
			if plain && x.Name == qualifier {
				mentions[node.Sel.Name] = files.Position(node.Pos())
			}
		case *ast.CallExpr:
			if name, plain := node.Fun.(*ast.Ident); plain && qualifier == "." {
				mentions[name.Name] = files.Position(node.Pos())
			}
		}
		return true
	})
}

// qualifierIn is "." where the package's names stand alone, and "" where they cannot be used.
func (p execPackage) qualifierIn(file *ast.File, dir string) string {
	if dir == p.dir {
		return "."
	}
	for _, imported := range file.Imports {
		switch {
		case imported.Path.Value != strconv.Quote(p.path):
		case imported.Name != nil:
			return imported.Name.Name
		default:
			return p.name
		}
	}
	return ""
}
