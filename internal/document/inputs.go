package document

import (
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldward/fieldward/internal/fault"
)

// valueBytes is what a value weighs beside its text.
const valueBytes = 64

// inputs sums up an operation's arguments, so that a request only has to add
// its variables. An object is a level of nesting, and so is a list in a list.
type inputs struct {
	literalBytes int
	variables    map[string]usage
}

// usage says how often a variable is used, and how deep in a literal at most.
type usage struct {
	count, depth int
	// required is set if one use takes no null.
	required bool
}

func (m *meter) value(v *ast.Value, depth int, inList bool) *gqlerror.Error {
	if err := m.step(); err != nil {
		return err
	}
	if m.inputs.literalBytes += valueBytes + len(v.Raw); m.inputs.literalBytes > m.limits.InputBytes {
		return tooLarge(m.limits)
	}
	switch {
	case v.Kind == ast.Variable:
		if m.inputs.variables == nil {
			m.inputs.variables = map[string]usage{}
		}
		used := m.inputs.variables[v.Raw]
		m.inputs.variables[v.Raw] = usage{count: used.count + 1, depth: max(used.depth, depth)}
	case v.Kind == ast.ObjectValue, v.Kind == ast.ListValue && inList:
		if depth++; depth > m.limits.InputDepth {
			return tooDeep(m.limits)
		}
	case strings.IndexByte(v.Raw, 0) >= 0:
		err := hasNUL("a string")
		err.Locations = []gqlerror.Location{{Line: v.Position.Line, Column: v.Position.Column}}
		return err
	}
	for _, child := range v.Children {
		if err := m.value(child.Value, depth, v.Kind == ast.ListValue); err != nil {
			return err
		}
	}
	return nil
}

// CheckVariables holds a request's variables to the limits, as if each were
// written out wherever the operation uses it.
func (d *Document) CheckVariables(op *ast.OperationDefinition, values map[string]any) *gqlerror.Error {
	measured := d.inputs[op]
	total := measured.literalBytes
	for _, v := range op.VariableDefinitions {
		value, given := values[v.Variable]
		if !given && v.DefaultValue != nil {
			value, _ = v.DefaultValue.Value(nil) // gqlgen reports a bad default next
		}
		used := measured.variables[v.Variable]
		bytes, err := d.weigh(v.Variable, value, used.depth, false)
		if err != nil {
			return err
		}
		if total += bytes * used.count; total > d.limits.InputBytes {
			return tooLarge(d.limits)
		}
		if given && value == nil && used.required && !v.Type.NonNull {
			return fault.New(fault.Invalid, "the variable $%s is used where null is not allowed: give a value, or leave it out", v.Variable)
		}
		if err := d.checkVariable(v.Variable, v.Definition, value); err != nil {
			return err
		}
	}
	return nil
}

// weigh returns the size of a decoded JSON value.
func (d *Document) weigh(variable string, value any, depth int, inList bool) (int, *gqlerror.Error) {
	total := valueBytes
	switch value := value.(type) {
	case string:
		if strings.IndexByte(value, 0) >= 0 {
			return 0, hasNUL("the variable $" + variable)
		}
		total += len(value)
	case []any:
		if inList {
			depth++
		}
		for _, item := range value {
			bytes, err := d.weigh(variable, item, depth, true)
			if err != nil {
				return 0, err
			}
			total += bytes
		}
	case map[string]any:
		depth++
		for _, item := range value {
			bytes, err := d.weigh(variable, item, depth, false)
			if err != nil {
				return 0, err
			}
			total += bytes
		}
	}
	if depth > d.limits.InputDepth {
		return 0, tooDeep(d.limits)
	}
	return total, nil
}

func tooDeep(limits *Limits) *gqlerror.Error {
	return fault.InputDepth.Exceeded("an input value nests deeper than %d levels", limits.InputDepth)
}

func tooLarge(limits *Limits) *gqlerror.Error {
	return fault.Body.Exceeded("the arguments are larger than %d bytes, with variables and fragments expanded", limits.InputBytes)
}

// hasNUL is the same refusal on both databases of what PostgreSQL cannot store.
func hasNUL(what string) *gqlerror.Error {
	return fault.New(fault.Invalid, "%s holds a NUL character (U+0000); any other character is allowed", what)
}
