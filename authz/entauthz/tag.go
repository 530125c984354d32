package entauthz

import (
	"errors"
	"fmt"
	"go/build"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
)

// withoutPolicies is the build tag that leaves policy files out.
const withoutPolicies = "nopolicy"

// withTag adds to the last -tags flag, since that is the one which go obeys.
func withTag(flags []string, tag string) []string {
	flags = slices.Clone(flags)
	for i := len(flags) - 1; i >= 0; i-- {
		if strings.HasPrefix(flags[i], "-tags=") || i > 0 && flags[i-1] == "-tags" {
			flags[i] += "," + tag
			return flags
		}
	}
	return append(flags, "-tags", tag)
}

// checkTags demands the build tag of each file in target/schema that imports
// package policy. ent would fail on such a file later, and without a remedy.
func checkTags(target string) error {
	target, err := filepath.Abs(target)
	if err != nil {
		return err
	}
	dir := filepath.Join(target, "schema")
	bare := build.Default
	bare.BuildTags = []string{withoutPolicies}
	// What cannot be read is left for ent to report.
	schema, _ := bare.ImportDir(dir, 0)
	var found mistakes
	for _, name := range schema.GoFiles {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, filepath.Join(dir, name), nil, parser.ImportsOnly)
		if err != nil {
			continue
		}
		for _, imported := range file.Imports {
			if strings.HasSuffix(imported.Path.Value, "/"+filepath.Base(target)+`/policy"`) {
				found = append(found, fmt.Errorf("%s:%d: authz: this file imports generated code, so it cannot be read before that exists; "+
					"keep the Policy method in a file of its own that starts with //go:build !%s",
					withinModule(filepath.Join(dir, name)), files.Position(imported.Pos()).Line, withoutPolicies))
			}
		}
	}
	return errors.Join(found...)
}
