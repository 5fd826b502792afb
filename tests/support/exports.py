"""Made-up deliveries of utility networks in the layout of INSPIRE and IMKL, and a way to read a file in the engine."""

from dataclasses import dataclass

from keraunic.engine.io.formats.memory import Opening
from keraunic.engine.io.formats.opening import open_own
from keraunic.engine.io.values.columns import read_features
from keraunic.engine.messages import Monitor

SPACES = (
    'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:u="urn:example:utility"'
)
RD = "urn:ogc:def:crs:EPSG::28992"


def delivery(*objects, attributes=""):
    members = "".join(f"<gml:featureMember>{each}</gml:featureMember>" for each in objects)
    return f'<?xml version="1.0"?>\n<gml:FeatureCollection {SPACES} {attributes}>{members}</gml:FeatureCollection>'


def refer(tag, *addresses):
    return "".join(f'<u:{tag} xlink:href="{each}"/>' for each in addresses)


def thing(tag, name, *content):
    return f'<u:{tag} gml:id="{name}">{"".join(content)}</u:{tag}>'


def identified(space, local):
    inner = f"<u:localId>{local}</u:localId><u:namespace>{space}</u:namespace>"
    return f"<u:inspireId><u:Identifier>{inner}</u:Identifier></u:inspireId>"


def laid(position):
    return f"<u:verticalPosition>{position}</u:verticalPosition>"


def utility_link(name, positions, *content, srs=RD):
    """A link along these positions, or with this geometry if they are given as GML."""
    line = f'<gml:LineString srsName="{srs}"><gml:posList>{positions}</gml:posList></gml:LineString>'
    shape = positions if positions.startswith("<") else line
    return thing("UtilityLink", name, f"<u:centrelineGeometry>{shape}</u:centrelineGeometry>", *content)


def cable(name, *content):
    return thing("TelecommunicationsCable", name, *content)


@dataclass(frozen=True)
class NamedCrs:
    """Stands in for an adapter's CRS where nothing is transformed."""

    name: str
    is_north_first: bool = False

    def transform(self, x, y, target):
        """A damaged file may give two links different codes. Only the adapters' tests move coordinates."""
        return x, y


def opened(path, content, layer="", geometry=()):
    """The layer, the features and the monitor of a file with this content, or None if it is left to GDAL."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="surrogatepass"))
    source = open_own(
        path, layer, Opening("INPUT", geometry, None, lambda code: NamedCrs(code) if code else None, None)
    )
    if source is None:
        return None
    monitor = Monitor()
    source.announce(monitor)
    return source, read_features(source, monitor), monitor
