#!/bin/sh
# Install what one environment needs on Debian 12 or 13. Usage: setup.sh qgis|headless FOLDER
set -eu
kind=$1
folder=$2/$kind
wanted=$(dirname "$0")/../requirements/$kind.txt

packages="python3-venv git postgresql postgresql-postgis postgresql-postgis-scripts fonts-dejavu-core"
if [ "$kind" = qgis ]; then
    packages="$packages qgis python3-qgis qgis-providers python3-jinja2 python3-psycopg2 xvfb xauth"
else
    # What PyQt6 needs to draw without a screen. GLib's library has two names, so it is asked for through its programs.
    packages="$packages libegl1 libgl1 libx11-6 libxkbcommon0 libdbus-1-3 libfontconfig1 libglib2.0-bin"
fi
"$(dirname "$0")/install.sh" $packages

if ! cmp -s "$wanted" "$folder/requirements.txt" || ! "$folder/bin/python" -c '' 2>/dev/null; then
    if [ "$kind" = qgis ]; then
        # Only Debian's own Python has PyQGIS, and GDAL's bindings need the NumPy that they were built with.
        /usr/bin/python3 -m venv --clear --system-site-packages "$folder"
        numpy="numpy==$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')"
    else
        /usr/bin/python3 -m venv --clear "$folder"
        numpy=numpy
    fi
    "$folder/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$wanted" "$numpy"
    cp "$wanted" "$folder/requirements.txt"
fi
