#!/usr/bin/env bash
# The race detector leaves time for only a few cases, so the properties run again without it.
set -euo pipefail

go test ./authz/internal/proof -run Property
