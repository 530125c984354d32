#!/usr/bin/env bash
# Checks the second app in place, and generates it from nothing outside the checkout.
set -euo pipefail

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

lint=$(go env GOPATH)/bin/golangci-lint
[[ -x $lint ]] || go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

cd examples/clinic
go mod tidy -diff
go vet ./...
"$lint" run --allow-parallel-runners ./...
go test ./...

cp -R . "$work/clinic"
cd "$work/clinic"
go mod edit -replace="github.com/fieldward/fieldward=$root"
grep -rl --include='*.go' '^// Code generated' . | xargs rm
go generate generate.go
diff -ru --exclude=go.mod "$root/examples/clinic" . || {
  echo 'examples/clinic is stale: run go generate there' >&2
  exit 1
}
go build ./...
go test ./...
