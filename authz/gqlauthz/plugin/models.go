package plugin

import (
	"fmt"
	"go/constant"
	"go/types"

	"github.com/99designs/gqlgen/codegen"

	"github.com/fieldward/fieldward/authz/internal/manifest"
)

// entModels are the models of the ent package that the schema is bound to.
type entModels struct {
	pkg    string
	byName map[string]*manifest.Model
	names  []string
}

// findModels reads the manifest from the package of the first entity it meets.
func findModels(data *codegen.Data) (entModels, error) {
	for _, object := range data.Objects {
		named := namedOf(object.Type)
		if named == nil || !isEntity(named) {
			continue
		}
		path := named.Obj().Pkg().Path()
		declared, _ := data.Config.Packages.LoadWithTypes(path).Types.Scope().Lookup(manifest.Constant).(*types.Const)
		if declared == nil {
			return entModels{}, fmt.Errorf("%s: authz: %s is bound to an entity of %s, which was generated without authz; add entauthz.NewExtension() to entc.Generate",
				position(object.Position), object.Name, path)
		}
		described, err := manifest.Parse(constant.StringVal(declared.Val()))
		found := entModels{pkg: path, byName: map[string]*manifest.Model{}}
		for _, model := range described {
			found.byName[model.Name], found.names = model, append(found.names, model.Name)
		}
		return found, err
	}
	return entModels{}, fmt.Errorf("authz: no GraphQL type is bound to an ent entity; list the ent package under autobind in gqlgen.yml")
}

func namedOf(t types.Type) *types.Named {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, _ := types.Unalias(t).(*types.Named)
	return named
}

// isEntity knows ent's structs by the unexported fields that they all have.
func isEntity(named *types.Named) bool {
	structure, ok := named.Underlying().(*types.Struct)
	if !ok || structure.NumFields() == 0 || structure.Field(0).Name() != "config" {
		return false
	}
	selected, _, _ := types.LookupFieldOrMethod(named, true, named.Obj().Pkg(), "selectValues")
	return selected != nil
}

// of returns the model that an object type is bound to, or nil.
func (m entModels) of(object *codegen.Object) *manifest.Model {
	if object == nil {
		return nil
	}
	if named := namedOf(object.Type); named != nil && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == m.pkg {
		return m.byName[named.Obj().Name()]
	}
	return nil
}

// boundMember returns the name of the field or edge that gqlgen reads a field from.
func boundMember(model *manifest.Model, field *codegen.Field) string {
	if field.IsResolver {
		return ""
	}
	member := model.Find(field.GoFieldName)
	switch {
	case field.IsVariable() && field.GoFieldName == "ID":
		return "id"
	case member == nil:
	case field.IsVariable() && member.IsField, field.IsMethod() && field.MethodHasContext && member.Edge != nil:
		return member.Name
	}
	return ""
}
