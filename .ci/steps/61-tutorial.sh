#!/usr/bin/env bash
# Follows docs/tutorial.md in an empty directory. A block whose fence names a file is
# written to it, a sh block is run, and a json block is what the one before must print.
set -euo pipefail

export FIELDWARD=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The page's port may be taken on this machine.
cat >"$work/port.go" <<'GO'
package main

import (
	"fmt"
	"net"
)

func main() {
	listener, _ := net.Listen("tcp", "127.0.0.1:0")
	fmt.Println(listener.Addr())
}
GO
address=$(go run "$work/port.go")

sed "s/127\.0\.0\.1:8082/$address/" docs/tutorial.md | awk '
  BEGIN { print "trap '\''kill $(jobs -p) 2>/dev/null || true'\'' EXIT" }
  /^```$/ { print closing; closing = ""; next }
  closing { print; next }
  /^```sh$/ { print "{"; closing = "} >\"$printed\""; next }
  /^```json$/ { print "diff - \"$printed\" <<'\''END'\''"; closing = "END\necho the output matches"; next }
  /^```[a-z]+ / { print "cat >" $2 " <<'\''END'\''"; closing = "END"; next }
  /^```/ { print "echo a block of no known kind at line " NR "; exit 1" }
' >"$work/steps.sh"

cd "$work"
printed=$work/printed bash -euo pipefail steps.sh | tee log
[[ $(grep -c 'the output matches' log) -eq $(grep -c '^```json$' "$FIELDWARD/docs/tutorial.md") ]]
cd notes && go vet . ./ent/schema
