//go:build !nopolicy

package schema

import (
	"entgo.io/ent"

	"github.com/fieldward/fieldward/authz"

	"clinic/ent/patient"
	"clinic/ent/policy"
	"clinic/ent/staff"
	"clinic/viewer"
)

// Policy of the Patient. Roles add up, and each grant keeps its own condition.
func (Patient) Policy() ent.Policy {
	return policy.Patient(func(v viewer.Viewer, r *policy.PatientRules) {
		f := r.Fields
		treating := patient.DoctorID(v.ID)
		caring := patient.Or(treating, patient.HasCareTeamWith(staff.ID(v.ID)))

		r.Can(authz.View, f.FullName, f.BornAt, f.Status, f.Doctor, f.CareTeam)

		if v.Is(viewer.Receptionist) {
			r.Scope(authz.Fetch)
			r.Can(authz.Create, f.FullName.Check(authz.Length(1, 100)), f.BornAt, f.Doctor)
			r.Can(authz.Update, f.Status.Check(authz.OneOf(patient.StatusWaiting, patient.StatusAdmitted)))
		}
		if v.Is(viewer.Nurse) || v.Is(viewer.Doctor) {
			r.Scope(authz.Fetch, caring)
			r.Can(authz.View, f.Allergies).When(caring).Because("only the care team sees allergies")
			r.Can(authz.Update, f.Allergies).When(caring).Because("only the care team records allergies")
		}
		if v.Is(viewer.Doctor) {
			r.Can(authz.View, f.Diagnosis).When(treating).Because("only the treating doctor sees the diagnosis")
			r.Can(authz.Update, f.Diagnosis, f.Status, f.CareTeam).When(treating).Because("that is for the treating doctor")
		}
	})
}
