#!/bin/sh
# Check the hosted workflows with actionlint. Usage: actionlint.sh FOLDER
# Debian does not package it, so unless it is on the PATH, conda-forge's build is installed into FOLDER.
set -eu
PATH="$PATH:$1/bin"
if ! command -v actionlint >/dev/null; then
    if ! command -v micromamba >/dev/null; then
        echo "The workflows were NOT checked. To check them, put actionlint or micromamba on the PATH." >&2
        exit 0
    fi
    micromamba create --yes --quiet --prefix "$1" --override-channels --channel conda-forge actionlint=1.7.12
fi
exec actionlint "$(dirname "$0")"/../.github/workflows/*.yml
