#!/usr/bin/env bash
# Runs the tests on a separate build of the kernels: "checked" checks every memoryview index, and
# "sanitized" adds AddressSanitizer and UBSan (GCC on Linux). Use it through the Makefile.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

options=(-Csetup-args=-Dboundscheck=true -Csetup-args=-Doptimization=1)
options+=(-Csetup-args=-Ddispatch=false) # so that the path for the oldest CPUs is tested too
tests=(core adaptive convex step smooth npmle shapes regression/test_likelihoods.py regression/test_tests.py)
tests+=(base/test_cases.py base/test_input_rules.py base/test_proofs.py)
# Simulations of coverage and size only repeat the same passes.
simulations=(-k 'not (cover or is_held or test_level or test_size or null_law)')
preload=""
if [ "$1" = sanitized ]; then
  options+=(-Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_lundef=false)
  options+=(-Csetup-args=-Ddebug=true)
  tests=(.) simulations=()
  preload="$(cc -print-file-name=libasan.so) $(cc -print-file-name=libstdc++.so)"
fi
python -m pip install --quiet --no-build-isolation --no-deps --target "$scratch" "${options[@]}" "$root"

# Without its site, Python finds the packages by path, and neither the editable install nor plugins.
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
python=$(python -c 'import sys; print(sys._base_executable)')
cd "$root/tests"
export PYTHONPATH="$scratch:$packages" ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1
LD_PRELOAD=$preload "$python" -S -c "import shapehaz; assert shapehaz.__file__.startswith('$scratch')"
LD_PRELOAD=$preload "$python" -S -m pytest -q --capture=sys "${simulations[@]}" "${tests[@]}"
