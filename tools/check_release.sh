#!/usr/bin/env bash
# Builds the sdist and a manylinux wheel from the last commit, then uses them as a stranger would.
# Use it through `make wheel`.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

rm -rf "$root/dist"
python -m build --outdir "$scratch/built" "$root"  # the wheel is built from the sdist
auditwheel repair --wheel-dir "$root/dist" "$scratch"/built/*.whl
mv "$scratch"/built/*.tar.gz "$root/dist"
twine check --strict "$root"/dist/*
wheel=$(echo "$root"/dist/*.whl)

try() {
  local name=$1
  shift
  python -m venv "$scratch/$name"
  "$scratch/$name/bin/pip" install --quiet "$@"
  (cd "$scratch" && "$name/bin/shapehaz" fit --example aircraft --plot "$name.png" | grep -- -1169.983165)
  (cd "$scratch" && "$name/bin/shapehaz" report --example gbsg --by group --out "$name.html")
}
try wheel "$wheel[plot]"
try git "git+file://$root" matplotlib
try oldest "$wheel[test]" 'numpy==1.26.0' 'scipy==1.12.0' 'joblib==1.4.0' 'pyarrow<18'
# The sdist's tests are those of the same commit, and show that it lacks no file that they need.
tar -xzf "$root"/dist/*.tar.gz -C "$scratch"
cd "$scratch"/shapehaz-*/tests && "$scratch/oldest/bin/pytest" -q .
