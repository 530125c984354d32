package engine

import (
	"math/bits"

	"github.com/fieldward/fieldward/authz"
	"github.com/fieldward/fieldward/authz/internal/spec"
)

// facts has a bit for each of a model's conditions that holds on a row. The
// database computes it. Go only combines the bits.
type facts uint64

// unknown stands for any row, or for one that is yet to be created.
const unknown facts = 1 << 63

// maxConditions is what fits in a signed 64-bit column.
const maxConditions = 63

// rule is a declared rule with its conditions turned into bits.
type rule struct {
	when, unless facts
	checks       []*spec.Check
	source       *spec.Rule
	// note describes a rule that the engine derived from source.
	note string
}

func (r *rule) unconditional() bool { return r.when|r.unless == 0 }

func (r *rule) mayApply(row facts) bool {
	if row == unknown {
		return r.when&r.unless == 0
	}
	return row&r.when == r.when && row&r.unless == 0
}

func (r *rule) mustApply(row facts) bool {
	return r.mayApply(row) && (row != unknown || r.unconditional())
}

// ruling is all the rules on one action, for one member or for whole rows.
type ruling struct{ grants, denials []*rule }

// decide returns the answer and the rule behind it, if there is one. For unknown
// facts it says whether some row could be allowed.
func (r *ruling) decide(row facts) (bool, *rule) {
	for _, denial := range r.denials {
		if denial.mustApply(row) {
			return false, denial
		}
	}
	var missed *rule
	for _, grant := range r.grants {
		if grant.mayApply(row) {
			return true, grant
		}
		if missed == nil || missed.source.Reason == "" && grant.source.Reason != "" {
			missed = grant
		}
	}
	return false, missed
}

func (r *ruling) allows(row facts) bool {
	allowed, _ := r.decide(row)
	return allowed
}

func (r *ruling) extent() authz.Extent {
	if !r.allows(unknown) {
		return authz.Never
	}
	if len(r.denials) == 0 {
		for _, grant := range r.grants {
			if grant.unconditional() {
				return authz.Always
			}
		}
	}
	return authz.Sometimes
}

// uses returns the conditions that the ruling looks at.
func (r *ruling) uses() (used facts) {
	for _, rules := range [][]*rule{r.grants, r.denials} {
		for _, rule := range rules {
			used |= rule.when | rule.unless
		}
	}
	return used
}

// conditions are the distinct row conditions of one viewer's rules for a model.
type conditions []fragment

func (c *conditions) bit(condition fragment) facts {
	for i, known := range *c {
		if known.equal(condition) {
			return 1 << i
		}
	}
	*c = append(*c, condition)
	return 1 << (len(*c) - 1)
}

func (c conditions) each(set facts, wrap func(condition fragment, bit facts) fragment) []fragment {
	var parts []fragment
	for ; set != 0; set &= set - 1 {
		i := bits.TrailingZeros64(uint64(set))
		parts = append(parts, wrap(c[i], 1<<i))
	}
	return parts
}

// allowing is ruling.allows in SQL.
func (c conditions) allowing(r *ruling) fragment {
	// A condition that must hold stands bare, where an index can serve it.
	split := func(holding, failing facts) []fragment {
		return append(
			c.each(holding, func(condition fragment, _ facts) fragment { return condition }),
			c.each(failing, func(condition fragment, _ facts) fragment { return fails(condition) })...)
	}
	var granted []fragment
	for _, grant := range r.grants {
		granted = append(granted, allOf(split(grant.when, grant.unless)...))
	}
	required := []fragment{anyOf(granted...)}
	for _, denial := range r.denials {
		required = append(required, anyOf(split(denial.unless, denial.when)...))
	}
	return allOf(required...)
}
