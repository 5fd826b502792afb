"""What the readers of vector files share: the size of a batch, and the guard round a read."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.io.formats.drawings import BLOCKS_AS_POINTS
from ..engine.messages import InputError

BATCH = 50_000
# What a read of a damaged file raises. A text that is not UTF-8 gives a ValueError, or in a CRS, pyogrio's own
# UnboundLocalError. A date beyond the year 9999 gives an OverflowError.
_FAILURES = (DataSourceError, DataLayerError, pa.ArrowException, OSError, ValueError, OverflowError, UnboundLocalError)


@contextmanager
def reading(path: Path, parameter: str, settings: Mapping[str, str] | None = None) -> Iterator[None]:
    """Turn a failed read into a message, and keep GDAL's remarks off the terminal. GDAL has `settings` meanwhile."""
    settings = dict([BLOCKS_AS_POINTS]) if Path(path).suffix.lower() == ".dxf" else dict(settings or {})
    before = {setting: pyogrio.get_gdal_config_option(setting) for setting in settings}
    try:
        pyogrio.set_gdal_config_options(settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except _FAILURES as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Check its path and its format.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error
    finally:
        pyogrio.set_gdal_config_options(before)
