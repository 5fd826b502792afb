"""Runs algorithms through the headless functions, and makes and reads files with pyogrio and rasterio."""

import warnings

import numpy as np
import pyarrow as pa
import pyogrio
import pyproj
import rasterio
import rasterio.shutil

from keraunic import headless
from keraunic.engine.messages import Monitor

Refused = headless.KeraunicError


class Recorder(Monitor):
    def __init__(self, cancel_after=None):
        super().__init__()
        self.log, self.looks_left = [], cancel_after

    def show(self, text, *, warning):
        self.log.append(text)

    def is_cancelled(self):
        if self.looks_left is not None:
            self.looks_left -= 1
        return self.looks_left is not None and self.looks_left < 0


def run(name, parameters, cancel_after):
    monitor = Recorder(cancel_after)
    result = getattr(headless, name)(monitor=monitor, **{key.lower(): value for key, value in parameters.items()})
    return result.numbers, monitor.log, monitor.warnings


def transform(xy, source, target):
    return np.column_stack(
        pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*np.asarray(xy, float).T.tolist())
    )


def write_layer(path, blobs, columns, crs):
    arrays = {
        name: pa.array(values, pa.float64() if set(values) <= {None} else None) for name, values in columns.items()
    }
    table = pa.table({**arrays, "geom": pa.array(blobs, pa.binary())})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"FID": "key"} if "fid" in columns else None
        pyogrio.write_arrow(
            table,
            path,
            "layer",
            geometry_name="geom",
            geometry_type="Unknown",
            crs=crs and f"EPSG:{crs}",
            layer_options=options,
        )


def write_raster(path, bands, transform, crs, nodata=None, scale=1.0, offset=0.0, rgb=False, colours=None):
    count, height, width = bands.shape
    affine = rasterio.Affine.from_gdal(*transform)
    with rasterio.open(
        path,
        "w",
        "GTiff",
        width,
        height,
        count,
        crs and f"EPSG:{crs}",
        affine,
        bands.dtype,
        nodata,
        photometric="RGB" if rgb else "MINISBLACK",
    ) as dataset:
        if colours:
            dataset.write_colormap(1, colours)
        dataset.write(bands)
        dataset.scales, dataset.offsets = [scale] * count, [offset] * count


def convert_raster(source, target, driver):
    rasterio.shutil.copy(source, target, driver=driver)


def read(path):
    file, _, table = path.partition("|layername=")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meta, table = pyogrio.read_arrow(file, layer=table or 0)
    rows = table.to_pylist()
    for row in rows:
        row["wkb"] = row.pop(meta["geometry_name"] or "wkb_geometry", None)
    return rows
