#!/usr/bin/env bash
# Builds the wheel, installs it without extras outside the checkout, and runs it there.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${1:-python3}" -m venv "$work/venv"
cd "$work"
venv/bin/pip wheel --quiet --no-deps --wheel-dir dist "$project"
venv/bin/pip install --quiet --no-compile dist/commonwatt-*.whl
venv/bin/commonwatt demo
test -s out/demo/report.html
venv/bin/commonwatt init
venv/bin/commonwatt simulate community.yaml --out simulated --forecaster perfect
