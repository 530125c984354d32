package engine

import (
	"slices"

	"entgo.io/ent/privacy"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

// declare runs a model's policy functions for the book's viewer.
func (c *compiler) declare(model *Model) []*spec.Rule {
	found := model.FindPolicies()
	if model.Public {
		if len(found) > 0 {
			panic(c.mistake("it would be ignored, since the model is marked authz.Public(); remove the mark, or the policy or mixin"))
		}
		return []*spec.Rule{{Kind: spec.AllowAll}}
	}
	if c.subject == &nobody {
		panic(&authz.Error{Code: authz.NoViewer, Model: model.Name, Message: "authz: " + model.Name +
			" is protected, and the context has no viewer; use authz.WithViewer, for a guest too, or authz.Insecure"})
	}
	switch {
	case model.Policy() == nil:
		panic(c.mistake("it is not registered; run go generate until it succeeds, and import the generated package ent/runtime"))
	case len(found) == 0:
		panic(c.mistake("it holds no authz rules; return policy.%s(…) from the Policy method, alone or in privacy.Policies", model.Name))
	}
	var policy spec.Policy
	for _, source := range found {
		if err := source.Declare(c.subject.Viewer, &policy); err != nil {
			panic(c.mistake("%v", err))
		}
	}
	return policy.Rules
}

// FindPolicies returns the model's policy functions. It must run before ent
// evaluates the model's privacy rules.
func (m *Model) FindPolicies() []*spec.Source {
	found := sources(nil, m.Policy())
	for _, source := range found {
		if !source.Found.Load() {
			source.Found.Store(true)
		}
	}
	return found
}

// sources finds the policy functions among ent's ways of combining rules.
func sources(found []*spec.Source, rule any) []*spec.Source {
	switch rule := rule.(type) {
	case *spec.Source:
		if !slices.Contains(found, rule) {
			return append(found, rule)
		}
	case privacy.Policies:
		return sourcesIn(found, rule)
	case privacy.Policy:
		return sourcesIn(sourcesIn(found, rule.Query), rule.Mutation)
	case *privacy.Policy:
		return sources(found, *rule)
	}
	return found
}

func sourcesIn[R any](found []*spec.Source, rules []R) []*spec.Source {
	for _, rule := range rules {
		found = sources(found, rule)
	}
	return found
}

var actionsOf = map[spec.Kind][]authz.Action{
	spec.AllowAll: {""},
	spec.Scope:    {authz.Fetch, authz.Delete},
	spec.Can:      memberActions,
	spec.Cannot:   {authz.Fetch, authz.View, authz.Create, authz.Update, authz.Delete},
	spec.Preset:   {authz.Create, authz.Update},
	spec.Default:  {authz.Create, authz.Update},
	spec.Ensure:   {authz.Create, authz.Update},
}

// add files one declared rule where it applies.
func (c *compiler) add(r *Rules, declared *spec.Rule) {
	action := authz.Action(declared.Action)
	if allowed := actionsOf[declared.Kind]; !slices.Contains(allowed, action) {
		panic(c.mistake("%s does not take the action %q; use one of %v", declared.Kind, action, allowed))
	}
	compiled := &rule{source: declared}
	for _, condition := range declared.When {
		compiled.when |= c.bit(r, c.render(r.Model, condition))
	}
	for _, condition := range declared.Unless {
		compiled.unless |= c.bit(r, c.render(r.Model, condition))
	}
	file := func(ruling *ruling, rule *rule) {
		if declared.Kind == spec.Cannot {
			ruling.denials = append(ruling.denials, rule)
		} else {
			ruling.grants = append(ruling.grants, rule)
		}
	}
	switch {
	case declared.Kind == spec.AllowAll:
		r.allowAll(compiled)
	case declared.Kind == spec.Ensure:
		r.writing(action).ensures = append(r.writing(action).ensures, compiled)
	case declared.Kind == spec.Preset:
		c.assign(r.Model, r.writing(action).presets, compiled)
	case declared.Kind == spec.Default:
		c.assign(r.Model, r.writing(action).defaults, compiled)
	case action == authz.Fetch || action == authz.Delete:
		if declared.Members != nil {
			panic(c.mistake("%s applies to whole rows; name no fields", action))
		}
		file(r.ruling(action, nil), compiled)
	case declared.Members == nil:
		for _, member := range r.Model.Members {
			if member.takes(action) {
				file(r.ruling(action, member), compiled)
			}
		}
	default:
		for _, named := range declared.Members {
			checked := *compiled
			checked.checks = named.Checks
			file(r.ruling(action, c.resolve(r.Model, named)), &checked)
		}
	}
}

// resolve finds the member that the current rule names.
func (c *compiler) resolve(model *Model, named *spec.Member) *Member {
	action := authz.Action(c.rule.Action)
	member := model.Member(named.Name)
	switch {
	case member == nil:
		panic(c.mistake("%s has no field or edge %q; it has %s", model.Name, named.Name, model.Names()))
	case len(named.Checks) > 0 && (c.rule.Kind != spec.Can || action == authz.View):
		panic(c.mistake("a check on %s would never run; put it in a Can for create or update", member))
	case member.IsID && action == authz.View:
		panic(c.mistake("the id is visible on every fetchable row; narrow the fetch scope instead"))
	case member.Computed && action != authz.View:
		panic(c.mistake("%s is computed, so it can only be viewed", member))
	case !member.takes(action) && c.rule.Kind != spec.Cannot:
		panic(c.mistake("%s is immutable; leave it out of rules for %s", member, action))
	}
	if named.Sample != nil && member.IsField && !member.IsID {
		if err := model.Blank().SetField(member.Name, named.Sample); err != nil {
			panic(c.mistake("%s is not of type %T; correct the type given to Named", member, named.Sample))
		}
	}
	return member
}

func (c *compiler) assign(model *Model, values []*assignment, compiled *rule) {
	named := compiled.source.Members[0]
	member := c.resolve(model, named)
	if member.Column == "" || member.IsID {
		panic(c.mistake("%s cannot be given a value; name a field, or an edge whose key this model holds", member))
	}
	if earlier := values[member.index]; earlier != nil && !member.same(earlier.value, named.Value) {
		panic(c.mistake("%s is given two different values; the other is %s", member, describe(earlier.rule)))
	}
	values[member.index] = &assignment{value: named.Value, rule: compiled}
}
