package document

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/validator/core"

	"github.com/fieldward/fieldward/internal/fault"
)

// This file holds the specification's rules on values that gqlparser leaves out.
// gqlgen would panic on such a value, or take it for another.

// checkLiterals refuses numbers out of range, and notes the variables that stand
// where null may not. A variable with a default passes validation there.
func (d *Document) checkLiterals() (err *gqlerror.Error) {
	observers := &core.Events{}
	observers.OnValue(func(walker *core.Walker, v *ast.Value) {
		var bad *gqlerror.Error
		switch v.Kind {
		case ast.Variable:
			if measured := d.inputs[walker.CurrentOperation]; measured != nil && v.ExpectedType != nil && v.ExpectedType.NonNull {
				used := measured.variables[v.Raw]
				used.required = true
				measured.variables[v.Raw] = used
			}
		case ast.IntValue, ast.FloatValue:
			if _, unreadable := v.Value(nil); unreadable != nil {
				bad = fault.New(fault.Invalid, "the number %.30s is too large", v.Raw)
			} else if v.Definition != nil && v.Definition.Name == "Int" {
				bad = checkInt("an argument", v.Raw)
			}
		}
		if bad != nil && err == nil {
			err = bad
			err.Locations = []gqlerror.Location{{Line: v.Position.Line, Column: v.Position.Column}}
		}
	})
	core.Walk(d.schema, d.AST, observers)
	return err
}

func checkInt(what, text string) *gqlerror.Error {
	// What is no number at all is for gqlgen to report.
	if number, _ := strconv.ParseFloat(text, 64); number < math.MinInt32 || number > math.MaxInt32 {
		return fault.New(fault.Invalid, "%s holds an Int out of range: it must be from %d to %d", what, math.MinInt32, math.MaxInt32)
	}
	return nil
}

// checkVariable checks a decoded JSON value of a named type, or a list of them.
func (d *Document) checkVariable(name string, typ *ast.Definition, value any) *gqlerror.Error {
	switch value := value.(type) {
	case json.Number:
		if typ.Name == "Int" {
			return checkInt("the variable $"+name, string(value))
		}
	case string:
		if typ.Name == "Int" {
			return checkInt("the variable $"+name, value)
		}
		if typ.Kind == ast.Enum && typ.EnumValues.ForName(value) == nil {
			return fault.New(fault.Invalid, "the variable $%s holds %.40q, which is no %s: use one of %s", name, value, typ.Name, EnumValues(typ))
		}
	case []any:
		for _, item := range value {
			if err := d.checkVariable(name, typ, item); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, field := range typ.Fields {
			if given, ok := value[field.Name]; ok {
				if err := d.checkVariable(name, d.schema.Types[field.Type.Name()], given); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// EnumValues lists an enum's values for a message.
func EnumValues(enum *ast.Definition) string {
	names := make([]string, len(enum.EnumValues))
	for i, value := range enum.EnumValues {
		names[i] = value.Name
	}
	return strings.Join(names, ", ")
}
