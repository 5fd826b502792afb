"""Build the plugin's ZIP. The repository wants an email and three addresses; the project has none of its own."""

from __future__ import annotations

import argparse
import configparser
import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from .. import __version__
from ..engine.resources import ROOT

ADDRESSES = ("email", "repository", "tracker", "homepage")
_FILES = ("__init__.py", "LICENSE", "README.md")
_FOLDERS = ("engine", "plugin", "processing_algorithms", "resources")
_SUFFIXES = (".py", ".csv", ".html", ".css", ".qml", ".svg", ".model3", ".po")


def build_zip(folder: Path, addresses: Mapping[str, str]) -> Path:
    """The same sources always give the same bytes."""
    metadata, text = configparser.ConfigParser(interpolation=None), io.StringIO()
    metadata.optionxform = str  # type: ignore[assignment, method-assign]
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    metadata["general"].update(addresses)
    metadata.write(text, space_around_delimiters=False)
    paths = [ROOT / name for name in _FILES]
    paths += sorted(path for name in _FOLDERS for path in (ROOT / name).rglob("*") if path.suffix in _SUFFIXES)
    contents = {
        "metadata.txt": text.getvalue().encode(),
        **{path.relative_to(ROOT).as_posix(): path.read_bytes() for path in paths},
    }
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"keraunic-{__version__}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in contents.items():
            entry = zipfile.ZipInfo(f"keraunic/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return target


def main() -> None:
    """Build it, and say what an upload would still need."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name in ADDRESSES:
        parser.add_argument(f"--{name}", default="")
    options = vars(parser.parse_args())
    print(build_zip(options["folder"], {name: options[name] for name in ADDRESSES if options[name]}))
    if missing := [name.upper() for name in ADDRESSES if not options[name]]:
        print(f"It installs from ZIP as it is. To upload it to the plugin repository, also give {', '.join(missing)}.")


if __name__ == "__main__":
    main()
