#!/usr/bin/env bash
# Installs the server from a clone, removes the clone, and runs the demo elsewhere.
set -euo pipefail

work=$(mktemp -d)
server=
trap '[[ -z $server ]] || { kill "$server"; wait "$server"; }; rm -rf "$work"' EXIT

git clone --quiet . "$work/clone"
GOBIN=$work/bin go -C "$work/clone" install .
rm -rf "$work/clone"

mkdir "$work/elsewhere"
cd "$work/elsewhere"
../bin/fieldward demo --addr 127.0.0.1:0 >../out &
server=$!
until line=$(grep -s '^curl ' ../out); do
  kill -0 "$server"
  sleep 0.1
done
bash -c "$line" | grep -o '"title":"Welcome","secrecyLevel":0'
curl -fsS -o /dev/null "$(sed -n 's/^Playground: //p' ../out)"
