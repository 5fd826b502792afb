#!/bin/sh
# Run Windows Python under Wine, in a Debian 13 root that sees this checkout read-only and has no network but loopback.
# The root, Python and its packages are installed into ROOT if they are missing. Needs root.
# Usage: wine.sh ROOT ARGUMENT...
set -eu
root=$1
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)
wanted=$checkout/requirements/windows.txt

# Run one command in the root. The new namespaces take the mounts, Wine's server and the temporary files with them.
inside() {
    unshare --mount --net --pid --fork --kill-child sh -euc '
        root=$1 checkout=$2
        shift 2
        ip link set lo up
        mount -t proc proc "$root/proc"
        mount -t tmpfs tmpfs "$root/tmp"
        mount -t tmpfs -o X-mount.mkdir tmpfs "$root/root/.wine/drive_c/users/root/AppData/Local/Temp"
        mount --rbind /dev "$root/dev"
        mount --bind -o ro "$checkout" "$root/src/keraunic"
        exec chroot "$root" /usr/bin/env -i -C /src/keraunic PATH=/usr/bin:/bin HOME=/root LANG=C.UTF-8 \
            WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=;winedbg.exe=;ucrtbase=n,b" \
            WINEPATH="Z:\python;Z:\python\Library\bin" XDG_RUNTIME_DIR=/tmp \
            PYTHONPATH="Z:\src" PYTHONPYCACHEPREFIX="Z:\pycache" PROJ_NETWORK=OFF \
            HYPOTHESIS_STORAGE_DIRECTORY="Z:\tmp\hypothesis" PYTEST_XDIST_AUTO_NUM_WORKERS="$(nproc)" \
            bash -o pipefail -c "\"\$@\" </dev/null 2>&1 | cat" bash "$@"
    ' sh "$root" "$checkout" "$@"
}

"$checkout/scripts/install.sh" iproute2 python3-pip
if [ ! -e "$root/finished" ]; then
    "$checkout/scripts/install.sh" mmdebstrap debian-archive-keyring
    rm -rf "$root"
    mkdir -p "$root"
    mmdebstrap --quiet --variant=apt --include=wine,wine64 trixie "$root"
    touch "$root/finished"
fi
if ! cmp -s "$wanted" "$root/requirements.txt"; then
    if ! command -v micromamba >/dev/null; then
        echo "Windows Python is installed with micromamba. Put micromamba on the PATH, and run this again." >&2
        exit 1
    fi
    rm -rf "$root/python"
    mkdir -p "$root/src/keraunic"
    micromamba create --yes --quiet --prefix "$root/python" --platform win-64 --override-channels \
        --channel conda-forge python=3.12
    /usr/bin/python3 -m pip install --quiet --disable-pip-version-check --root-user-action ignore --no-compile \
        --only-binary :all: --platform win_amd64 --python-version 3.12 \
        --target "$root/python/Lib/site-packages" --requirement "$wanted"
    cat >"$root/python/Lib/site-packages/sitecustomize.py" <<'END'
# The clock of Windows ticks 64 times a second. Wine's is far finer, and Dask then waits for ever for two equal readings.
import functools, time
time.time = functools.partial(lambda clock: clock() * 64 // 1 / 64, time.time)
END
    inside sh -c "wine wineboot --init && wineserver --wait"
    cp "$wanted" "$root/requirements.txt"
fi
# Windows Python under Wine needs an empty input and a pipe as its output, which `inside` gives it.
inside wine /python/python.exe "$@"
