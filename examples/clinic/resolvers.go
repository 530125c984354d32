package main

import (
	"context"

	"github.com/google/uuid"

	"github.com/fieldward/fieldward/authz/gqlauthz"

	"clinic/ent"
	"clinic/ent/patient"
	"clinic/ent/staff"
	"clinic/graph"
)

// resolver decides no permission: @can runs first, and the client obeys the policies.
type resolver struct{ client *ent.Client }

func (r resolver) Query() graph.QueryResolver { return r }

func (r resolver) Mutation() graph.MutationResolver { return r }

func (resolver) Chart(ctx context.Context, _ uuid.UUID) (*ent.Patient, error) {
	return gqlauthz.Resource[ent.Patient](ctx), nil
}

func (r resolver) Charts(ctx context.Context, search *string) ([]*ent.Patient, error) {
	query := r.client.Patient.Query().Order(patient.ByFullName())
	if search != nil {
		// A hidden diagnosis is null to the query, so a search cannot find it.
		query.Where(patient.Or(patient.FullNameContainsFold(*search), patient.DiagnosisContainsFold(*search)))
	}
	return query.All(ctx)
}

func (r resolver) Colleagues(ctx context.Context) ([]*ent.Staff, error) {
	return r.client.Staff.Query().Order(staff.ByFullName()).All(ctx)
}

func (r resolver) Register(ctx context.Context, input graph.Registration) (*ent.Patient, error) {
	return r.client.Patient.Create().SetFullName(input.Name).SetBornAt(input.Born.UTC()).SetDoctorID(input.PhysicianID).Save(ctx)
}

func (resolver) Amend(ctx context.Context, _ uuid.UUID, input graph.ChartChanges) (*ent.Patient, error) {
	update := gqlauthz.Resource[ent.Patient](ctx).Update().SetNillableStatus(input.Stage).SetNillableDiagnosis(input.Finding).
		AddCareTeamIDs(input.Join...).RemoveCareTeamIDs(input.Leave...)
	if input.Allergies != nil {
		update.SetAllergies(input.Allergies)
	}
	return update.Save(ctx)
}
