"""The spellings of units, in English, French, Spanish, Portuguese, Italian, German and Chinese.

`notation.py` looks words up here. To accept another spelling, add it to its unit, in lower case and without accents.
"""

from __future__ import annotations

import math
import re
import unicodedata
from enum import Enum

FOOT, INCH, MILE = 0.3048, 0.0254, 1609.344  # m; the survey foot differs by two parts in a million
YEAR_DAYS = 365


class Base(Enum):
    """What a simple unit measures. Each value is the unit in which `SIZES` gives the others."""

    LENGTH = "m"
    TIME = "day"
    RESISTANCE = "Ω"
    CONDUCTANCE = "S"
    VOLTAGE = "V"
    CURRENT = "A"
    FLOORS = "floor"
    FOREIGN = ""  # a unit that is known to be one, but that no input is converted from


def _sized(*units: tuple[float, str]) -> dict[str, float]:
    """Return the size of each spelling, given pairs of a size and its spellings."""
    return {word: size for size, words in units for word in words.split()}


_PREFIXES = _sized(
    (1e-6, "micro mikro"), (1e-3, "milli mili"), (0.01, "centi zenti"), (0.1, "deci dezi"), (1e3, "kilo quilo chilo")
)


def _prefixed(words: str) -> dict[str, float]:
    """Return the size of a unit's spelt names, alone and after each spelt prefix."""
    return {prefix + word: size for prefix, size in {"": 1.0, **_PREFIXES}.items() for word in words.split()}


SIZES = {
    Base.LENGTH: _prefixed("metre metres meter meters metern metro metros metri")
    | _sized(
        (1, "m mt mts mtr mtrs masl mamsl magl maod mngf msnm mslm gpm м"),
        (FOOT, "ft ftus usft feet foot pied pieds pi pie pies pe pes piede piedi fuss"),
        (INCH, "in inch inches pouce pouces pulgada pulgadas polegada polegadas pollice pollici zoll"),
        (MILE, "mi mile miles milla millas milha milhas miglio miglia meile meilen"),
        (3 * FOOT, "yd yds yard yards"),
        (1000 * FOOT, "kft"),
        (1000, "km kms км"),
        (0.1, "dm"),
        (0.01, "cm"),
        (0.001, "mm"),
    ),
    Base.TIME: _sized(
        (10 * YEAR_DAYS, "decade"),
        (YEAR_DAYS, "y yr yrs year years yearly annual annually annum a an ans annee annees annuel annuelle"),
        (YEAR_DAYS, "ano anos anio anual anno anni annuo annua annuale jahr jahre jahren jahrlich"),
        (YEAR_DAYS / 12, "mo mon mth month months monthly mois mensuel mensuelle mes meses mensual mensal"),
        (YEAR_DAYS / 12, "mese mesi mensile monat monate monaten monatlich"),
        (7, "wk week weeks weekly semaine semana settimana woche"),
        (1, "d day days daily jour jours journalier journaliere quotidien dia dias diario diaria"),
        (1, "giorno giorni giornaliero giornaliera tag tage tagen taglich"),
        (1 / 24, "h hr hrs hour hours hourly heure heures hora horas ora ore stunde stunden"),
        (1 / 1440, "min mins minute minutes minuto minutos minuti minuten"),
        (1 / 86400, "s sec secs second seconds seconde secondes segundo segundos secondo secondi sekunde sekunden"),
        (math.nan, "j season saison temporada estacao stagione"),  # "j" is a day in French, and a year in German
    ),
    # "mohm" is a milliohm or a megohm, by the case of its first letter.
    Base.RESISTANCE: _prefixed("ohm ohms ohmio ohmios ом")
    | _sized((1e-6, "uohm"), (1e-3, "mohm mohms"), (1e3, "kohm kohms kilohm kilohms"), (1e6, "megohm megohms megaohm")),
    Base.CONDUCTANCE: _prefixed("siemens siemen mho mhos")
    | _sized((1, "s"), (0.1, "ds"), (1e-3, "ms mmho mmhos"), (1e-6, "us micros umho umhos")),
    Base.VOLTAGE: _prefixed("volt volts voltios") | {"v": 1.0, "kv": 1e3},
    Base.CURRENT: _prefixed("amp amps ampere amperes amperios") | {"a": 1.0, "ka": 1e3},
    Base.FLOORS: _sized(
        (1, "floor floors storey storeys story stories level levels fl etage etages niveaux piso pisos planta plantas"),
        (1, "andar andares piano piani stock stockwerke etagen geschosse"),
    ),
    Base.FOREIGN: _sized(
        (math.nan, "% ° kg mg lb lbs kpa hpa ppm db hz kw mw deg degrees percent px pixels nm nmi um ha acre acres"),
        (math.nan, "hectare hectares furlong furlongs fathom fathoms chains cubits varas toises gohm"),
    ),
}


def _set_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


# At the end of a name these may as well be units as other words, and to take them for units would lower the risk.
DOUBTFUL = _set_of("in mi pi pie pe fuss dm yd")
# These are ordinary words or initials too, so they are units only where the words around them show it.
WEAK = DOUBTFUL | _set_of(
    "m mt pied piede yard mile y a an ans decade mo mon d j tag h hr ora ore min mins s sec second seconds seconde "
    "secondo segundo season saison temporada estacao stagione ds ms us v ha nm um db mw mg"
)
# These are common in brackets after a name, and are no units.
REMARKS = _set_of(
    "min max avg med moy est approx agl asl amsl msl sol top tot total all raw obs old new wet dry sec ete app dem osm "
    "gps fit nom no mean median moyenne media mittel average measured estimated surveyed optional years rho ng cg "
    "flashes strikes impacts eclairs rayos raios descargas"
) | frozenset(SIZES[Base.FLOORS])
# In a name that a Shapefile has cut, these begin other words more often than units: pole, decimal.
OTHER_STUMPS = _set_of("pol pole dec")
MULTIPLES = r"\b(thousands?|millions?|hundreds?|milliers?|tausend|migliaia|milhares)\b"
PER = _set_of("/ per par por pro je")
PREPOSITIONS = _set_of("in en em")  # as in "height in m"
JOINING = _set_of("and et und e al all ao au x")  # as in "per km² and year"
SQUARE = _set_of("sq square quadrat q")  # before a length
SQUARED = _set_of("squared carre carres cuadrado cuadrados quadrado quadrados quadrato quadrati q")  # after one
# A unit may follow one of these without a space, as in HGTFT or ECMSM.
STEMS = "height|hgt|ht|length|len|elev|alt|agl|haut|hauteur|altura|hoehe|rho|res|resistivity|eca?|cond|ng|flash|flashes"

# Signs, and their plain forms. Î© and those with Â are Ω, µ, ² and · in UTF-8, read as Windows-1252.
_PLAIN = {"Ω ω Î©": "Ohm", "℧": "mho", "μ Âμ": "u", "Â2": "2", "Â· ⋅ ∙ •": "·", "ß": "ss", "×": "x"}
_PLAIN |= {"− – ‐": "-", "⁄ ∕": "/", "[ 【": "(", "] 】": ")"}
# Symbols and Chinese words, and the Latin words that stand for them.
_TRANSLATIONS = {
    "ρ 电阻率 電阻率": "rho",
    "σ 电导 電導 导电 導電": "conductivity",
    "欧 欧姆 歐 歐姆": "ohm",
    "千欧 千欧姆 千歐 千歐姆": "kohm",
    "兆欧 兆欧姆 兆歐 兆歐姆": "megohm",
    "毫欧 毫欧姆 毫歐 毫歐姆": "milliohm",
    "西门子 西門子": "siemens",
    "毫西 毫西门子 毫西門子": "millisiemens",
    "微西 微西门子 微西門子": "microsiemens",
    "分西 分西门子 分西門子": "decisiemens",
    "米 公尺": "metre",
    "分米": "decimetre",
    "厘米 公分": "cm",
    "毫米": "mm",
    "千米 公里": "km",
    "英尺 呎": "feet",
    "英寸": "inch",
    "英里": "miles",
    "千伏": "kV",
    "千安": "kA",
    "平方": "square",
    "百平方": "100 square",
    "每": "per",
    "年": "year",
    "月": "month",
    "日 天": "day",
    "小时 小時": "hour",
    "分钟 分鐘": "minute",
    "秒": "second",
    "层 層 楼": "floor",
    "雷暴日 雷电日 雷電日 雷雨日": "thunder days",
    "雷暴小时 雷暴小時 雷暴时 雷電小時": "thunder hours",
    "密度": "density",
    "地闪 地閃": "ground flashes",
    "总闪 總閃": "total flashes",
    "décade": "season",  # ten days in French, and not ten years
}
_SIGNS = {sign: plain for signs, plain in _PLAIN.items() for sign in signs.split()}
_SIGNS |= {word: f" {latin} " for words, latin in _TRANSLATIONS.items() for word in words.split()}


def in_plain_letters(text: str) -> str:
    """Return a text with the signs and the Chinese words of units in Latin letters, and without accents.

    Letter case is kept, since it tells a milliohm from a megohm.

    >>> in_plain_letters("Résistivité（kΩ·m）"), in_plain_letters("µS cm⁻¹")
    ('Resistivite(kOhm·m)', 'uS cm^-1')
    """
    if not text.isascii():
        text = re.sub("(?<!Â)[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)  # or else 10³ would become 103
    signs = "|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True)))
    text = re.sub(signs, lambda sign: _SIGNS[sign[0]], unicodedata.normalize("NFKC", text))
    text = "".join(char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char))
    # An encoding that lacks Ω leaves a question mark or an O in its place, and the font Symbol leaves a W.
    return re.sub(r"(?<=[(k])[?\ufffdOW](?=[ ·.*-]?c?m\))", "Ohm", text)
