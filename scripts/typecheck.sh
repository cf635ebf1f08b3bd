#!/bin/sh
# mypy does not follow pyproject's package-dir mapping, so it checks a tree of links in the installed shape.
set -eu
root=$(pwd)
rm -rf build/typecheck
mkdir -p build/typecheck/bdvp
cd build/typecheck
ln -s "$root"/bdvp/* "$root/model" "$root/fixedpoint" "$root/vectors" "$root/hdl" "$root/cocotb_tests" bdvp/
ln -s "$root/signoff" "$root/benchmarks" "$root/scripts" "$root/examples" .
"$root/.venv/bin/mypy" --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" \
    bdvp signoff benchmarks scripts examples
