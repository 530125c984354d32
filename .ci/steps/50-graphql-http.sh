#!/usr/bin/env bash
# Audits the real binary against the GraphQL over HTTP specification.
set -euo pipefail

work=$(mktemp -d)
server=
trap '[[ -z $server ]] || { kill "$server"; wait "$server"; }; rm -rf "$work"' EXIT

npm ci --prefix tests/graphqlhttp --no-audit --no-fund
go build -o "$work/fieldward" .
"$work/fieldward" demo --addr 127.0.0.1:0 >"$work/out" &
server=$!
until url=$(grep -Eso -m 1 'http://127.0.0.1:[0-9]+' "$work/out"); do
  kill -0 "$server"
  sleep 0.1
done
node tests/graphqlhttp/audit.js "$url/graphql"
