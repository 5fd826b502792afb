#!/bin/sh
# Run Python with QGIS 3.40, in a Debian 13 root that holds a copy of this checkout. Needs root.
# Usage: debian13.sh ROOT ARGUMENT...
set -eu
root=$1
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)
if [ ! -e "$root/finished" ]; then
    "$checkout/scripts/install.sh" mmdebstrap debian-archive-keyring
    rm -rf "$root"
    mkdir -p "$root"
    mmdebstrap --quiet --variant=apt trixie "$root" \
        --include=qgis,python3-qgis,qgis-providers,python3-jinja2,python3-shapely,python3-scipy \
        --include=postgresql,postgresql-postgis,postgresql-postgis-scripts,python3-psycopg2 \
        --include=python3-pytest,python3-hypothesis,xvfb,xauth,fonts-dejavu-core
    touch "$root/finished"
fi
rm -rf "$root/src"
mkdir -p "$root/src/keraunic"
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -C "$root/src/keraunic" -x
exec chroot "$root" /usr/bin/env -i -C /src/keraunic PATH=/usr/bin:/bin HOME=/root LANG=C.UTF-8 PYTHONPATH=/src \
    QT_QPA_PLATFORM=offscreen QGIS_PREFIX_PATH=/usr /usr/bin/python3 "$@"
