#!/bin/sh
# The wheel, and the last commit by its git URL, each run the main job in a fresh environment elsewhere.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

for route in wheel git; do
    "${PYTHON:-python3}" -m venv "$route"
    if [ "$route" = wheel ]; then
        wheel/bin/pip wheel --no-deps --wheel-dir dist "$checkout"
        wheel/bin/pip install dist/qkannai-*.whl
    else
        git/bin/pip install "git+file://$checkout"
    fi
    "$route/bin/qkannai" example heat
    "$route/bin/qkannai" run heat.toml --json --plot heat.png > report.json
    "$route/bin/python" -c 'import json; assert json.load(open("report.json"))["error_measured"] <= 1e-3'
    echo "$route: ok"
done
