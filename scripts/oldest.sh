#!/bin/sh
# Run Python 3.9 with the oldest libraries that Keraunic promises to run on. They are installed into FOLDER if missing.
# Debian has no Python 3.9, so unless that is on the PATH, conda-forge's build is installed too.
# Usage: oldest.sh FOLDER ARGUMENT...
set -eu
folder=$1
shift
wanted=$(dirname "$0")/../requirements/oldest.txt

if ! cmp -s "$wanted" "$folder/requirements.txt" || ! "$folder/bin/python" -c '' 2>/dev/null; then
    rm -rf "$folder"
    if python3.9 -c '' 2>/dev/null; then
        python3.9 -m venv "$folder"
    elif command -v micromamba >/dev/null; then
        micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge python=3.9 pip
    else
        echo "The oldest libraries were NOT tested. To test them, put python3.9 or micromamba on the PATH." >&2
        exit 0
    fi
    install="-m pip install --quiet --disable-pip-version-check"
    "$folder/bin/python" $install --no-deps --requirement "$wanted"
    "$folder/bin/python" $install --no-warn-conflicts pytest hypothesis
    cp "$wanted" "$folder/requirements.txt"
fi
exec "$folder/bin/python" "$@"
