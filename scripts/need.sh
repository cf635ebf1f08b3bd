#!/bin/sh
# Installs the system packages behind each name, or prints the one line that would.
set -eu
PYTHON=${PYTHON:-python3}

has() { command -v "$1" >/dev/null 2>&1; }

is_present() {
    case $1 in
    iverilog) has iverilog && has vvp ;;
    compiler) has cc && has c++ && has perl && has git ;;
    lz4) printf '#include <lz4.h>\n#include <zlib.h>\n' | c++ -E -xc++ - >/dev/null 2>&1 ;;
    venv) "$PYTHON" -c 'import ensurepip' 2>/dev/null ;;
    libpython) .venv/bin/python -c 'import find_libpython as f, sys; sys.exit(not f.find_libpython())' ;;
    *) has "$1" ;;
    esac
}

packages() {
    case $1:$2 in
    brew:iverilog) echo icarus-verilog ;;
    apt-get:compiler) echo g++ perl git ;;
    dnf:compiler) echo gcc-c++ perl git ;;
    *:compiler) echo gcc perl git ;;
    apt-get:lz4) echo liblz4-dev zlib1g-dev ;;
    dnf:lz4) echo lz4-devel zlib-devel ;;
    apt-get:venv) echo python3-venv ;;
    apt-get:libpython) echo libpython3-dev ;;
    dnf:venv | dnf:libpython) echo python3-devel ;;
    *:venv | *:libpython) echo python ;;
    *) echo "$2" ;;
    esac
}

for name in "$@"; do
    is_present "$name" && continue
    if has apt-get; then
        line="apt-get update -q && DEBIAN_FRONTEND=noninteractive apt-get install -qy $(packages apt-get "$name")"
    elif has dnf; then
        line="dnf install -y $(packages dnf "$name")"
    elif has brew; then
        line="brew install $(packages brew "$name")"
    else
        echo "Install $name with your system's package manager, then run make again." >&2
        exit 2
    fi
    echo "Installing $name"
    if [ "$(id -u)" = 0 ] || [ "${line%% *}" = brew ]; then
        sh -c "$line" >/dev/null || true
    elif has sudo && sudo -n true 2>/dev/null; then
        sudo sh -c "$line" >/dev/null || true
    fi
    if ! is_present "$name"; then
        [ "${line%% *}" = brew ] || line="sudo sh -c '$line'"
        printf '%s is missing. Run this, then make again:\n  %s\n' "$name" "$line" >&2
        exit 2
    fi
done
