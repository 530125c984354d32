package document

import (
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/validator/core"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"github.com/fieldward/fieldward/internal/fault"
)

const maxValidationErrors = 20

// enoughErrors unwinds gqlparser's walk, which has no other way to stop.
type enoughErrors struct{}

func validate(schema *ast.Schema, doc *ast.QueryDocument, suggest bool) (errs gqlerror.List) {
	defer func() {
		if r := recover(); r != nil && r != (enoughErrors{}) {
			panic(r)
		}
	}()
	report := func(options ...core.ErrorOption) {
		err := fault.New(fault.ValidationFailed, "")
		for _, option := range options {
			option(err)
		}
		if errs = append(errs, err); len(errs) == maxValidationErrors {
			panic(enoughErrors{})
		}
	}
	observers := &core.Events{}
	set := ruleSet(suggest)
	for _, name := range slices.Sorted(maps.Keys(set)) {
		set[name](observers, report)
	}
	core.Walk(schema, doc, observers)
	if errs != nil {
		return errs
	}
	for _, op := range doc.Operations {
		if err := checkMerging(schema, op.SelectionSet); err != nil {
			return gqlerror.List{err}
		}
	}
	ignoreDefer(schema, doc)
	return nil
}

// ruleSet is the specification's rules, less the one that [checkMerging]
// replaces. "Did you mean" would give away a schema that is not to be read.
func ruleSet(suggest bool) map[string]core.RuleFunc {
	set := rules.NewDefaultRules()
	set.RemoveRule(rules.OverlappingFieldsCanBeMergedRule.Name)
	if !suggest {
		set.ReplaceRule(rules.FieldsOnCorrectTypeRule.Name, rules.FieldsOnCorrectTypeRuleWithoutSuggestions.RuleFunc)
		set.ReplaceRule(rules.KnownArgumentNamesRule.Name, rules.KnownArgumentNamesRuleWithoutSuggestions.RuleFunc)
		set.ReplaceRule(rules.KnownTypeNamesRule.Name, rules.KnownTypeNamesRuleWithoutSuggestions.RuleFunc)
		set.ReplaceRule(rules.ValuesOfCorrectTypeRule.Name, rules.ValuesOfCorrectTypeRuleWithoutSuggestions.RuleFunc)
	}
	return set.GetInner()
}

// ignoreDefer makes deferred fields part of the one response, as a server may.
// gqlgen would leave them null, and their goroutines waiting.
func ignoreDefer(schema *ast.Schema, doc *ast.QueryDocument) {
	isDefer := func(d *ast.Directive) bool { return d.Name == "defer" }
	observers := &core.Events{}
	observers.OnInlineFragment(func(_ *core.Walker, f *ast.InlineFragment) {
		f.Directives = slices.DeleteFunc(f.Directives, isDefer)
	})
	observers.OnFragmentSpread(func(_ *core.Walker, f *ast.FragmentSpread) {
		f.Directives = slices.DeleteFunc(f.Directives, isDefer)
	})
	core.Walk(schema, doc, observers)
}
