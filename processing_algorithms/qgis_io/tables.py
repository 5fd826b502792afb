"""A destination that is one table of a GeoPackage, whose other tables stay."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsDataSourceUri

from ...engine.files import geopackage
from ...engine.files.staging import check_writable
from ...engine.interface.declaring import Request
from ...engine.jobs.outcome import input_files
from ...engine.messages import OutputError


@dataclass(frozen=True)
class Table:
    """What `ogr:dbname='a.gpkg' table="b" (geom)` names."""

    path: Path
    name: str

    @classmethod
    def parse(cls, destination: str) -> Table | None:
        """None for any other destination."""
        uri = QgsDataSourceUri(destination[4:])
        named = destination.startswith("ogr:") and uri.database().lower().endswith(".gpkg") and uri.table()
        return cls(Path(uri.database()), uri.table()) if named else None

    @property
    def source(self) -> str:
        """What opens it as a layer."""
        return f"{self.path}|layername={self.name}"

    def check(self, output: str, request: Request[Any]) -> None:
        """Refuse a table that cannot be written, or that is an input."""
        check_writable(output, self.path)
        for parameter, path in input_files(request).items():
            if not hasattr(request.values[parameter], "table") or path.resolve() != self.path.resolve():
                continue
            dataset = gdal.OpenEx(str(path))  # a layer does not keep its dataset alive
            if (request.values[parameter].table or dataset.GetLayer(0).GetName()).lower() == self.name.lower():
                raise OutputError(
                    "{name}: the table '{table}' is also {other}, and writing would destroy it. Choose another name.",
                    name=output,
                    table=self.name,
                    other=parameter,
                )

    def take_from(self, finished: Path, qml: str) -> None:
        """Copy in the layer of a finished file, in one transaction. A failure raises OSError."""
        options = ["-f", "GPKG", "-overwrite", "-ds_transaction", "-gt", "unlimited", "-nln", self.name]
        options.append(geopackage.table_name(finished))
        try:
            if gdal.VectorTranslate(str(self.path), str(finished), options=options) is None:
                raise OSError(gdal.GetLastErrorMsg())
        except RuntimeError as error:
            raise OSError(str(error)) from error
        geopackage.store_style(self.path, self.name, qml)
