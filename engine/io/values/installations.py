"""How a cable is laid, read from the words of seven languages and two data standards.

The data standards are the Open Fibre Data Standard and INSPIRE. An installation is one of the integers `BURIED`,
`AERIAL`, `RADIO`, `SUBMARINE` and `MIXED` of `standards/cable.py`. To accept another word, add it to `_WORDS`.
"""

from __future__ import annotations

import re

from ...standards.cable import AERIAL, BURIED, MIXED, RADIO, SUBMARINE
from .text import fold

_WORDS = {
    BURIED: """buried, underground, under ground, below ground, duct, ducts, ducted, in duct, microduct, subduct,
        conduit, direct buried, directly buried, direct burial, direct bury, trench, trenched, microtrench, ploughed,
        plowed, bored, subterranean, tunnel, ug, underground duct, buried duct, buried cable, underground cable,
        enterré, enterrée, souterrain, souterraine, conduite, en conduite, fourreau, pleine terre, en pleine terre,
        tranchée, génie civil,
        enterrado, enterrada, subterráneo, subterránea, soterrado, soterrada, canalizado, canalizada, canalización,
        ducto, conducto, zanja, directamente enterrado, duto, dutos, conduta, diretamente enterrado, vala,
        interrato, interrata, sotterraneo, sotterranea, cavidotto, tubazione, trincea, minitrincea,
        unterirdisch, erdverlegt, erdkabel, erdverlegung, rohr, leerrohr, kabelkanal, rohrtrasse, vergraben,
        直埋, 埋地, 地埋, 地下, 管道, 直埋光缆, 管道光缆, 埋设, 埋設""",
    AERIAL: """aerial, overhead, over ground, above ground, pole, poles, on poles, pole mounted, pole line, pole route,
        suspended, elevated, suspended or elevated, lashed, catenary, facade, adss, opgw, oh, aerial cable,
        overhead line,
        aérien, aérienne, poteau, poteaux, sur poteaux, appui aérien,
        aéreo, aérea, poste, postes, posteado, posteada, posteação, fachada,
        palo, pali, su pali, palificata, facciata,
        oberirdisch, freileitung, luftkabel, luftleitung, mast, masten,
        架空, 架空光缆, 架空线, 杆路, 桿路""",
    RADIO: """radio, microwave, wireless, radio link, microwave link, satellite, hertzien, faisceau hertzien,
        microondas, radioenlace, inalámbrico, ponte radio, richtfunk, funk, 微波, 无线, 無線""",
    SUBMARINE: """submarine, subsea, undersea, underwater, sous-marin, sous-marine, submarino, submarina,
        subacuático, subaquático, sottomarino, sottomarina, seekabel, unterwasser, 海底, 海缆, 海纜, 水下""",
    MIXED: "mixed, both, mixte, mixto, mixta, misto, mista, gemischt, aéro-souterrain, 混合",
}
_BY_WORD = {fold(word): kind for kind, words in _WORDS.items() for word in words.split(",")}
_SEPARATORS = re.compile(r"[;,|/+&、，；]|\s(?:and|or|et|ou|y|e|o|und|oder)\s", re.IGNORECASE)
# Words that say nothing of the laying, as in a folder named Aerial_cables.
_NOUNS = (
    "cable cables cabo cabos cavo cavi kabel line lines ligne lignes linea lineas route routes span spans "
    "section sections segment segments fibre fibres fiber fibers fibra network plant"
)

# The usual names of a field of installations.
FIELD_NAMES = ("installation", "install", "laying", "placement", "deployment", "verticalposition", "pose", "敷设方式")


def read_installation(text: str) -> int | None:
    """Return the installation that a word or a list of words names, or None if any word is unknown.

    A list that names both buried and aerial cable is `MIXED`. Radio and submarine carry no risk, so they count only in
    a list that names nothing else, and there submarine comes before radio.

    >>> [read_installation(text) for text in ("Aérien", '["belowGround"]', "duct; pole", "roof")]
    [1, 0, 4, None]
    """
    if (whole := fold(_unwrapped(text))) in _BY_WORD:
        return _BY_WORD[whole]
    kinds = set(map(_kind_of, list_items(text)))
    if None in kinds or not kinds:
        return None
    at_risk = kinds - {RADIO, SUBMARINE}
    return MIXED if len(at_risk) > 1 else (at_risk or kinds - {RADIO} or kinds).pop()


def list_items(text: str) -> list[str]:
    """Return the items of a list of words, however it is written. A single word is a list of one.

    >>> list_items("(2:fibre,copper)"), list_items("duct and pole"), list_items("[]")
    (['fibre', 'copper'], ['duct', 'pole'], [])
    """
    return [phrase for phrase in _SEPARATORS.split(_unwrapped(text)) if fold(phrase)]


def _unwrapped(text: str) -> str:
    """Return a value without the address of an INSPIRE code list, and without the count that OGR prints for a list."""
    if text.lower().startswith(("http://", "https://")):
        text = text.rstrip("/").rpartition("/")[2]
    return re.sub(r"^\(\d+:(.*)\)$", r"\1", text)


def _kind_of(phrase: str) -> int | None:
    """Return the installation that one item of a list names, as it stands or without words such as "cable"."""
    words = map(fold, re.split(r"[\s_-]+", phrase))
    return _BY_WORD.get(fold(phrase), _BY_WORD.get("".join(word for word in words if word not in _NOUNS.split())))
