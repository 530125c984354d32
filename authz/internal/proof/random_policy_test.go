package proof

import "slices"

var filterable = map[kind][]string{
	docs:  {"level", "level", "title", "score", "status", "locked", "due", "owner", "id"},
	users: {"rank", "rank", "name", "id"},
	tags:  {"name"},
}

// operatorsOn lists all that the WhereInput has for a field.
func operatorsOn(field string) []string {
	operators := []string{"", "NEQ", "In", "NotIn", "LT", "LTE", "GT", "GTE"}
	switch field {
	case "locked":
		return operators[:2]
	case "status", "owner":
		return operators[:4]
	case "title", "name":
		return append(operators, "Contains", "HasPrefix", "HasSuffix", "EqualFold", "ContainsFold")
	case "level", "rank", "due":
		return append(operators, "IsNil", "NotNil")
	}
	return operators
}

// condition may refer to the fetch scopes of the kinds given.
func (d dice) condition(k kind, depth int, scopes ...kind) condition {
	deeper := func(k kind) func() condition { return func() condition { return d.condition(k, depth-1, scopes...) } }
	switch choice := d.below(8); {
	case choice == 3 && slices.Contains(scopes, k):
		return condition{op: "fetchable"}
	case choice <= 3 || depth == 0:
	case choice == 4:
		return condition{op: "not", parts: []condition{deeper(k)()}}
	case choice == 5:
		return condition{op: pick(d, "or", "or", "and"), parts: several(d, 2, 2, deeper(k))}
	default:
		e := pick(d, edgesOf[k]...)
		return condition{op: "has", member: e.name, parts: several(d, d.below(2), 1, deeper(e.to))}
	}
	field := pick(d, filterable[k]...)
	c := condition{op: pick(d, operatorsOn(field)...), member: field}
	value := func() any { return d.value(k, field) }
	switch c.op {
	case "IsNil", "NotNil":
	case "In", "NotIn":
		c.values = several(d, 1, 3, value)
	default:
		c.values = []any{value()}
	}
	return c
}

func (d dice) policies() policies {
	// Fetch scopes may not form a circle.
	return policies{users: d.rules(users), docs: d.rules(docs, users)}
}

func (d dice) rules(k kind, earlier ...kind) []rule {
	var rules []rule
	// add gives a rule a condition one time in so many, or never for 0.
	add := func(r rule, conditional int) {
		scopes := []kind{docs, users}
		if r.action == "fetch" || r.verb == "allowall" {
			scopes = earlier
		}
		if conditional > 0 && d.oneIn(conditional) {
			shape := d.below(4)
			if shape != 1 {
				r.when = []condition{d.condition(k, 2, scopes...)}
			}
			if shape == 1 || shape == 3 {
				r.unless = []condition{d.condition(k, 2, scopes...)}
			}
		}
		rules = append(rules, r)
	}
	some := func(more ...string) []string {
		return several(d, 1, 4, func() string { return pick(d, slices.Concat(membersOf(k), more)...) })
	}
	computed := map[kind][]string{docs: {"shout", "level", "level"}, users: {"rank"}}[k]

	add(rule{verb: "scope", action: "fetch"}, 1)
	add(rule{verb: "scope", action: "fetch"}, pick(d, 1, 1, 2))
	add(rule{verb: "scope", action: "delete"}, 2)
	add(rule{verb: "can", action: "view"}, 6)
	add(rule{verb: "can", action: "view", members: some(computed...)}, 2)
	for range 1 + d.below(3) {
		add(rule{verb: "cannot", action: "view", members: some(computed...)}, pick(d, 1, 1, 1, 0))
	}
	if d.oneIn(6) {
		add(rule{verb: "allowall"}, 1)
	}
	if d.oneIn(4) {
		add(rule{verb: "cannot", action: pick(d, "fetch", "delete", "view", "update", "create")}, 1)
	}
	checked := checkedField[k]
	for _, action := range []string{"create", "update"} {
		broad := rule{verb: "can", action: action}
		if d.oneIn(2) {
			broad.members = slices.DeleteFunc(membersOf(k), func(member string) bool { return member == checked })
		}
		add(broad, 4)
		add(rule{verb: "can", action: action, members: some()}, 2)
		for range d.below(3) {
			// The ranges overlap, so that together they accept all that they enclose.
			add(rule{verb: "can", action: action, members: []string{checked}, bounds: []bounds{{d.below(3), 2 + d.below(3), d.oneIn(2)}}}, 2)
		}
		if d.oneIn(3) {
			add(rule{verb: "cannot", action: action, members: some()}, 2)
		}
		if d.oneIn(6) {
			rules = append(rules, rule{verb: "ensure", action: action, when: []condition{d.condition(k, 2, docs, users)}})
		}
		if d.oneIn(5) {
			add(rule{verb: pick(d, "preset", "default"), action: action, members: []string{checked}, value: d.value(k, checked)}, 0)
		}
		if k == docs && d.oneIn(5) {
			add(rule{verb: pick(d, "preset", "default"), action: action, members: []string{"owner"}, value: userBase + 1}, 0)
		}
	}
	return rules
}
