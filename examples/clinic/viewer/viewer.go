// Package viewer holds what the policies know of the caller.
package viewer

import (
	"slices"

	"github.com/google/uuid"
)

// Role is a job in a clinic.
type Role string

// A member of staff may have several roles at once.
const (
	Doctor       Role = "doctor"
	Nurse        Role = "nurse"
	Receptionist Role = "receptionist"
)

// Viewer is a member of one clinic's staff. The zero value is a guest.
type Viewer struct {
	ID, Clinic uuid.UUID
	Roles      []Role
}

// Is reports whether the viewer has a role.
func (v Viewer) Is(role Role) bool { return slices.Contains(v.Roles, role) }

// IsGuest tells authz to answer a refused write with UNAUTHENTICATED.
func (v Viewer) IsGuest() bool { return v.ID == uuid.Nil }
