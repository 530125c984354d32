schema:
  - schema.graphql
  - graph/ent.graphql

exec:
  package: graph
  filename: graph/exec_gen.go
model:
  package: graph
  filename: graph/models_gen.go

autobind:
  - github.com/fieldward/fieldward/authz/internal/testapp/ent

models:
  ID:
    model: github.com/99designs/gqlgen/graphql.IntID

omit_complexity: true
skip_mod_tidy: true
skip_validation: true
