package schema

import "embed"

// PolicySource holds the policies' text, which the demo shows beside each decision.
//
//go:embed *_policy.go
var PolicySource embed.FS
