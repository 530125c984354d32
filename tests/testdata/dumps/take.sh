#!/usr/bin/env bash
# Dumps a little data in the present format of both databases, for the test that
# every later version opens it. Run it from the repository's root for a release
# that adds a migration. Needs FIELDWARD_TEST_POSTGRES, psql, pg_dump, sqlite3 and curl.
set -euo pipefail

: "${FIELDWARD_TEST_POSTGRES:?set it to the URL of a development PostgreSQL}"
format=$(basename "$(printf '%s\n' internal/migrations/sqlite/*.sql | tail -n 1)" .sql)
out=tests/testdata/dumps/$format
if [[ -e $out.sqlite.sql ]]; then
  echo "$out.sqlite.sql exists, and a dump never changes" >&2
  exit 1
fi

work=$(mktemp -d)
schema=fieldward_dump_$$
server=
cleanup() {
  [[ -z $server ]] || kill "$server"
  psql -q "$FIELDWARD_TEST_POSTGRES" -c "SET client_min_messages = error" -c "DROP SCHEMA IF EXISTS $schema CASCADE"
  rm -rf "$work"
}
trap cleanup EXIT
go build -o "$work/fieldward" .
export FIELDWARD_SECRET=a-throwaway-secret-for-taking-a-dump

# create MUTATION prints the id of the new row.
create() {
  curl -sSf "http://$addr/graphql" -H "Authorization: Bearer $token" -H 'Content-Type: application/json' \
    -d "{\"query\": \"mutation { row: ${1//\"/\\\"} { id } }\"}" | grep -Eo '"id":"[0-9]+"' | tr -dc 0-9
}

fill() {
  export FIELDWARD_DB=$1
  "$work/fieldward" user add --name Admin --email admin@example.test --admin >/dev/null
  zoe=$("$work/fieldward" user add --name Zoë --email zoe@example.test)
  token=$("$work/fieldward" token --email admin@example.test)
  : >"$work/log"
  "$work/fieldward" serve --addr 127.0.0.1:0 2>"$work/log" &
  server=$!
  until addr=$(grep -Eo '127.0.0.1:[0-9]+' "$work/log" | head -n 1); do kill -0 "$server" && sleep 0.1 || exit 1; done
  category=$(create 'createCategory(input: {name: "News"})')
  article=$(create "createArticle(input: {content: \"It's kept: ü 日本\", secrecyLevel: 3, ownerID: $zoe, categoryID: $category})")
  create 'createArticle(input: {title: "Hidden", content: "From members", secrecyLevel: 9})' >/dev/null
  create "createComment(articleID: $article, input: {body: \"First\", anonymous: true})" >/dev/null
  kill "$server" && wait "$server"
  server=
}

fill "$work/data.db"
psql -q "$FIELDWARD_TEST_POSTGRES" -c "CREATE SCHEMA $schema"
[[ $FIELDWARD_TEST_POSTGRES == *\?* ]] && joint='&' || joint='?'
fill "$FIELDWARD_TEST_POSTGRES${joint}search_path=$schema"

sqlite3 "$work/data.db" .dump >"$out.sqlite.sql"
# Without its schema's name and session settings, the dump loads into any search_path.
pg_dump "$FIELDWARD_TEST_POSTGRES" --schema="$schema" --no-owner --no-privileges --column-inserts |
  grep -Ev '^(--|\\|SET |SELECT pg_catalog.set_config|CREATE SCHEMA|$)' | sed "s/$schema\.//g" >"$out.postgres.sql"
echo "wrote $out.sqlite.sql and $out.postgres.sql"
