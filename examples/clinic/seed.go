package main

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/google/uuid"

	"github.com/fieldward/fieldward/authz"

	"clinic/ent"
	"clinic/ent/patient"
	"clinic/viewer"
)

// sample is the invented data.
type sample struct {
	staff    []*ent.Staff
	patients []*ent.Patient
}

func seed(ctx context.Context, client *ent.Client) (s sample, err error) {
	ctx = authz.Insecure(ctx, "write the sample data")
	north, south := uuid.New(), uuid.New()
	hire := func(clinic uuid.UUID, name string, roles ...viewer.Role) *ent.StaffCreate {
		return client.Staff.Create().SetClinicID(clinic).SetFullName(name).SetRoles(roles).SetToken(rand.Text())
	}
	s.staff, err = client.Staff.CreateBulk(
		hire(north, "Dana", viewer.Doctor),
		hire(north, "Dev", viewer.Doctor),
		hire(north, "Noor", viewer.Nurse),
		hire(north, "Remy", viewer.Receptionist),
		hire(north, "Nora", viewer.Nurse, viewer.Receptionist),
		hire(south, "Dov", viewer.Doctor, viewer.Receptionist),
	).Save(ctx)
	if err != nil {
		return s, err
	}
	dana, dev, noor, nora, dov := s.staff[0], s.staff[1], s.staff[2], s.staff[4], s.staff[5]
	admit := func(name, allergy, diagnosis string, doctor *ent.Staff, team ...*ent.Staff) *ent.PatientCreate {
		return client.Patient.Create().SetClinicID(doctor.ClinicID).SetFullName(name).SetStatus(patient.StatusAdmitted).
			SetBornAt(time.Date(1980, time.May, 17, 0, 0, 0, 0, time.UTC)).
			SetAllergies([]string{allergy}).SetDiagnosis(diagnosis).SetDoctor(doctor).AddCareTeam(team...)
	}
	s.patients, err = client.Patient.CreateBulk(
		admit("Pat", "latex", "asthma", dana, dev, noor),
		admit("Pia", "penicillin", "fracture", dev, nora),
		admit("Pol", "peanuts", "migraine", dov, dov),
	).Save(ctx)
	return s, err
}
