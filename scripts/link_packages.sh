#!/bin/sh
# pip maps model/ to bdvp.model, and so on, with an import hook that editors and type checkers cannot follow.
# These links give them the installed shape, in this checkout and wherever else its .venv is used.
set -eu
for package in support model fixedpoint vectors hdl cocotb_tests; do
    ln -sfn "../$package" "bdvp/$package"
done
mkdir -p .venv/src
ln -sfn ../../bdvp .venv/src/bdvp
echo "$PWD/.venv/src" > "$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/bdvp.pth"
