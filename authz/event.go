package authz

import "fmt"

// Rule identifies a line of a policy.
type Rule struct {
	// Text is a summary, such as "Cannot(view, secrecy_level).Unless(…)".
	Text   string `json:"text"`
	Reason string `json:"reason,omitempty"`
	File   string `json:"file"`
	Line   int    `json:"line"`
}

// String gives the rule with its position, or says that there is no rule.
func (r Rule) String() string {
	if r.Text == "" {
		return "no rule"
	}
	return fmt.Sprintf("%s at %s:%d", r.Text, r.File, r.Line)
}

// EventKind says what an [Event] reports.
type EventKind string

const (
	// EventDenied is a refused write or the denied reads of one operation.
	EventDenied EventKind = "denied"
	// EventWrite is a write that was committed.
	EventWrite EventKind = "write"
	// EventInsecure is a read or a write made through [Insecure].
	EventInsecure EventKind = "insecure"
)

// Event is what the decision hook receives. The generated option ent.OnDecision
// sets the hook. An Event never holds a field's value.
type Event struct {
	Kind EventKind
	// Viewer is the value given to [WithViewer], or nil.
	Viewer any
	Action Action
	Model  string
	IDs    []string
	Fields []string
	// Rule made the decision. For [EventInsecure] it is the call of [Insecure].
	Rule Rule
	// Reason is the rule's reason, or the one given to [Insecure].
	Reason string
	// Code is that of the refusal, for [EventDenied].
	Code Code
	// Reads are the denied reads of a GraphQL operation, in either mode.
	Reads []DeniedRead
}

// DeniedRead counts the rows on which one rule withheld one field.
type DeniedRead struct {
	Model string
	Field string
	Rule  Rule
	Count int
	// IDs are those of the first few rows.
	IDs []string
}
