schema: [schema.graphql]
exec: {package: graph, filename: graph/exec_gen.go}
model: {package: graph, filename: graph/models_gen.go}

models:
  ID: {model: github.com/99designs/gqlgen/graphql.UUID}
  Chart: {model: clinic/ent.Patient}
  Colleague: {model: clinic/ent.Staff}
  Role:
    model: clinic/viewer.Role
    enum_values:
      DOCTOR: {value: clinic/viewer.Doctor}
      NURSE: {value: clinic/viewer.Nurse}
      RECEPTIONIST: {value: clinic/viewer.Receptionist}
  Stage:
    model: clinic/ent/patient.Status
    enum_values:
      WAITING: {value: clinic/ent/patient.StatusWaiting}
      ADMITTED: {value: clinic/ent/patient.StatusAdmitted}
      DISCHARGED: {value: clinic/ent/patient.StatusDischarged}

omit_complexity: true
skip_mod_tidy: true
