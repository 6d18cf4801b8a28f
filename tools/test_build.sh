#!/usr/bin/env bash
# Runs the kernels' tests, or the given ones, on a separate build under AddressSanitizer and UBSan
# that also checks every memoryview index. Needs GCC on Linux. Use it through the Makefile.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

options=(-Db_sanitize=address,undefined -Db_lundef=false -Dboundscheck=true -Doptimization=1)
options+=(-Dc_args=-g1)     # for the lines in a report
options+=(-Ddispatch=false) # so that the path for the oldest CPUs is tested too
python -m pip install --quiet --no-build-isolation --no-deps --target "$scratch" \
  "${options[@]/#/-Csetup-args=}" "$root"

if [ $# -eq 0 ]; then
  # Simulations repeat the same passes, and the oracles spend their time outside the kernels.
  slow='cover or is_held or test_level or test_size or null_law or convex_solver or optimiser'
  set -- core adaptive convex step smooth npmle shapes files/test_reader.py \
    regression/test_likelihoods.py regression/test_against_coxph.py \
    base/test_cases.py base/test_proofs.py -k "not ($slow)"
fi

# Without its site, Python finds the packages by path, and neither the editable install nor plugins.
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("platlib"))')
python=$(python -c 'import sys; print(sys._base_executable)')
# The sanitiser must be loaded first, and must find the C++ library whose exceptions it wraps.
preload="$(cc -print-file-name=libasan.so) $(cc -print-file-name=libstdc++.so)"
cd "$root/tests"
export PYTHONPATH="$scratch:$packages" ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1
LD_PRELOAD=$preload "$python" -S -c "import shapehaz; assert shapehaz.__file__.startswith('$scratch')"
LD_PRELOAD=$preload "$python" -S -m pytest -q --capture=sys "$@"
