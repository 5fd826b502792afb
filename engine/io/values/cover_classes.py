"""What the classes of a land cover mean: the words that CODES takes for them, and ESA WorldCover's own classes."""

from __future__ import annotations

import re
from enum import Enum

from ...spatial.sources import RasterSource
from .text import fold


class Cover(Enum):
    """What covers the ground, as far as lightning is concerned."""

    BUILT = "built"
    TREES = "trees"
    OPEN = "open"
    NO_DATA = "no data"


WORLD_COVER = {
    **dict.fromkeys((20, 30, 40, 60, 70, 80, 90, 100), Cover.OPEN),
    **dict.fromkeys((10, 95), Cover.TREES),  # 95 is mangroves
    50: Cover.BUILT,
}
_WORDS = {
    Cover.BUILT: """built, built-up, built area, built-up area, building, buildings, house, houses, housing, urban,
        suburban, urban fabric, settlement, residential, developed, town, village, bâti, maisons, urbain, urbano,
        edificado, construido, bebaut, siedlung, 建成区, 建筑, 建设用地""",
    Cover.TREES: """tree, trees, tree cover, forest, forests, wood, woods, wooded, woodland, mangrove, mangroves,
        arbres, forêt, bois, bosque, árboles, floresta, árvores, bosco, foresta, alberi, wald, bäume,
        树木, 森林, 林地""",
    Cover.OPEN: """open, open country, open ground, other, rural, grass, grassland, rangeland, pasture, crops, cropland,
        shrub, shrubs, shrubland, scrub, bare, bare ground, barren, water, wetland, snow, ice, snow and ice, road,
        roads, bare / sparse vegetation, permanent water bodies, herbaceous wetland, moss and lichen, none,
        ouvert, autre, abierto, aberto, aperto, offen, 开阔地, 其他""",
    Cover.NO_DATA: "no data, cloud, clouds, unclassified, sans données, 无数据",
}
_BY_WORD = {fold(word): cover for cover, words in _WORDS.items() for word in words.split(",")}
_BY_WORD |= {str(number): cover for number, cover in WORLD_COVER.items()}
# How the files and titles of other products are named. Several of these use WorldCover's numbers for other things: 10
# is cropland in GlobeLand30, FROM-GLC and ESA CCI, and clouds in Esri's map.
_OTHER_PRODUCTS = re.compile(
    r"(?<![a-z])(corine|clc|nlcd|esri|dynamic.?world|lc100|cgls|probav|globe.?land|lc030|globcover|(from.?)?glc|"
    r"(esa.?)?cci|lccs|mcd12|modis|mapbiomas)(?![a-z])"
)


def read_cover(text: str) -> Cover | None:
    """Return the cover that a word or one of WorldCover's numbers names, or None if it is unknown.

    >>> read_cover("Built-up"), read_cover("forêt"), read_cover("duct")
    (<Cover.BUILT: 'built'>, <Cover.TREES: 'trees'>, None)
    """
    return _BY_WORD.get(text.removesuffix(".0") if text[:1].isdigit() else fold(text))


def is_world_cover(source: RasterSource) -> bool:
    """Return whether a raster's name or metadata says that it is WorldCover."""
    return "worldcover" in fold(source.name + source.layout.description)


def is_other_product(source: RasterSource) -> bool:
    """Return whether a raster's name or metadata says that it is a land cover with other classes than WorldCover's."""
    text = f"{source.name} {source.layout.description}".lower()
    return not is_world_cover(source) and bool(_OTHER_PRODUCTS.search(text))
