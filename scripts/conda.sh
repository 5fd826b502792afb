#!/bin/sh
# Run Python with conda-forge's QGIS 3.44, which is installed into FOLDER if it is missing.
# Usage: conda.sh FOLDER ARGUMENTS...
set -eu
prefix=$1
shift

missing=
for package in qgis=3.44 shapely scipy jinja2 psycopg2 pytest hypothesis; do
    # Conda keeps one record for each package, named after it and its version.
    record=$(echo "$package" | sed '/=/!s/$/-[0-9]/; s/=/-/')
    ls "$prefix"/conda-meta/$record*.json >/dev/null 2>&1 || missing="$missing $package"
done
if [ -n "$missing" ]; then
    if ! command -v micromamba >/dev/null; then
        echo "QGIS 3.44 is installed with micromamba. Put micromamba on the PATH, and run this again." >&2
        exit 1
    fi
    [ -d "$prefix/conda-meta" ] && action=install || action=create
    micromamba "$action" --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge $missing
fi

# What activating the environment would set, except that PROJ fetches no grids.
export PATH="$prefix/bin:$PATH"
export PYTHONPATH="${PYTHONPATH:+$PYTHONPATH:}$prefix/share/qgis/python"
export QGIS_PREFIX_PATH="$prefix" QT_PLUGIN_PATH="$prefix/plugins"
export GDAL_DATA="$prefix/share/gdal" GDAL_DRIVER_PATH="$prefix/lib/gdalplugins"
export PROJ_DATA="$prefix/share/proj" PROJ_NETWORK=OFF
exec "$prefix/bin/python" "$@"
