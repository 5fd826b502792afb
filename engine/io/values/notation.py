"""The one reader of units, for a field's name, a column's header, a cell and a raster's metadata.

`read_notation` finds the simple units in a text, such as the km and the yr of "flashes/km²/yr". Each is a `Term`. It
looks only for those that the quantity can have, so "s" is a siemens in soil data and a second in lightning data. A
`Measurand` of `measurands.py` then works out what the terms mean together.

People put slashes and minus signs almost at will: "Ω/m" is written for Ω·m, and "fl/km2 yr" for km⁻² yr⁻¹. So a term's
place in a fraction mostly serves as evidence that it is a unit, and the quantity says which way up it belongs.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import unit_words as known
from .unit_words import SIZES, Base

LONGEST = 300  # characters of a text that are read
CUT_LENGTH = 10  # a Shapefile cuts a field's name to this many bytes
_POWER_OF_TEN = r"10(?:\^|\*\*)[({]?[-+]?\d\d?[)}]?|10-\d(?!\d)|\d+(?:\.\d*)?[eE][-+]?\d\d?"
# The 2 of km2, km^2, km-2, km**-2 and km_2, unless it begins a longer number or a depth such as the 2m of rho_ohm_2m.
_EXPONENT = r"(?:\s?(?:\^|\*\*)[({]?[-+]?\d[)}]?|-?[1-3](?!\d|[.,]\d|c?m(?![a-z]))|[ _]-?2(?![^\W_]|[.,]\d))"
_TOKENS = rf"({_POWER_OF_TEN})|(\d+(?:[.,]\d+)?)|([^\W\d_]+)({_EXPONENT})?|([/()%°])"
# Where a run of letters may hold a new word: at a change of case, and around the words that units are joined to.
_CASE_CHANGES = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[a-z])"
_JOINED = r"(?=k?ohm|feet|agl$|amsl$)"
_LAST_BRACKET = r"\(\s*(?:(?:in|en|em) )?([^\W\d_]+)\s*\)\s*$"  # with one word in it
_HEADS = (Base.RESISTANCE, Base.CONDUCTANCE)  # the units that a length may follow, as in Ω·m and S/m


@dataclass
class Term:
    """One token of a text: a simple unit if it has a `base`, and else a word, a number or a sign."""

    word: str  # in lower case
    base: Base | None = None
    size: float = math.nan  # in the base's own unit; for a number, its value
    power: int = 1  # the exponent as it is written
    is_joined: bool = False  # whether it follows the token before without a space
    is_enclosed: bool = False  # whether it stands in brackets, or in a text that is nothing but a unit
    is_divisor: bool = False  # whether it follows a slash or "per", or has a negative exponent
    after: Term | None = None  # the unit that it follows, as m follows Ω in Ω·m

    @property
    def is_number(self) -> bool:
        """Whether it is a number, and not a year such as 2020."""
        return self.word[0].isdigit() and not re.fullmatch(r"(19|20)\d\d", self.word)


@dataclass
class Notation:
    """All that a text says about a unit."""

    text: str
    words: str  # the text in lower case, with one space between its words
    terms: list[Term] = field(default_factory=list)  # the simple units, in their order
    factor: float = 1.0  # a multiplier, such as that of "1e-3 S m-1"
    is_odd: bool = False  # whether something in it looks like a unit, but cannot be read
    has_words: bool = False  # whether it holds anything besides the unit
    aside: str = ""  # an unknown word that stands where a name has its unit, as in "Height (Lidar)"

    def of(self, base: Base) -> list[Term]:
        """Return the terms of one base, without repeats."""
        return list({(term.size, abs(term.power)): term for term in self.terms if term.base is base}.values())


def read_notation(text: str, bases: tuple[Base, ...], *, is_name: bool) -> Notation:
    """Find the simple units of some bases in a text.

    Args:
        text: A name, or a unit.
        bases: The bases that the quantity's units are made of.
        is_name: Whether the text names something and may mention a unit, and is not known to be a unit.

    >>> [term.word for term in read_notation("HGT_FT_AGL", (Base.LENGTH,), is_name=True).terms]
    ['ft']
    """
    plain = known.in_plain_letters(text[:LONGEST])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", plain)
    found = Notation(text, " ".join(re.findall(r"[^\W_]+", spaced.lower())))
    plain = re.sub(r"(?i)(?<![a-z])(k|kilo|mega?|milli|micro|deci|centi)[\s_-](?=ohm|siemens|mho|met)", r"\1", plain)
    plain = re.sub(r"(?<=[\s_])[ay][\s_](?=day|month|year|dia|mes|ano)", "", plain)  # as in "per km² a day"
    plain = re.sub(r"(?i)(log|lg)_?10|(?<=\()re ", " ", plain)  # so that its 10 is no factor
    plain = re.sub(r"\(([^()]*)\)\^?-1", r"(1/\1)", plain).replace("(')", "(ft)").replace('(")', "(in)")
    plain = re.sub(r"(?i)\bmet(?:er|re)s?[ -]ohms?\b", "Ohm m", plain)  # an old American name of Ω·m
    tokens = list(_tokens(plain, bases, is_name=is_name))
    if is_name and len(text.encode(errors="replace")) == CUT_LENGTH and tokens and text[-1].isalpha():
        found.is_odd = not _complete(tokens, bases)
    # In a name such as ng_x100, nothing says whether the values have been multiplied or are still to be.
    found.is_odd |= bool(re.search(r"(?i)(?<![a-z])(x|\*) ?10+(?![\d^*-])", plain)) and not plain.startswith("10")
    found.is_odd |= bool(re.search(r"MOhm[\W_]?[KC]?M", plain))  # the capital M of metres shows that case was lost
    found.is_odd |= bool(re.search(known.MULTIPLES, found.words))
    for at, token in enumerate(tokens):
        if token.base in bases:
            _read_unit(found, tokens, at, bases, is_name=is_name)
        else:
            _read_other(found, tokens, at, is_name=is_name)
    if not any(token.base in bases for token in tokens) and (match := re.search(_LAST_BRACKET, plain)):
        found.aside = "" if match[1].lower() in known.REMARKS else match[1]
    return found


def _tokens(plain: str, bases: tuple[Base, ...], *, is_name: bool) -> Iterator[Term]:
    """Yield the tokens of a text. Words that only join others are left out, and "square" becomes an exponent."""
    depth, end, is_square, last = 0 if is_name else 1, -1, False, None
    has_case = not (plain.isupper() or (is_name and plain.islower()))
    for match in re.finditer(_TOKENS, plain):
        power, number, letters, exponent, sign = match.groups()
        depth += (sign == "(") - (sign == ")" and depth > (not is_name))
        if power or number:
            digits = re.sub(r"^10(?:\^|\*\*|(?=-))[({]?([-+]?\d+).?", r"1e\1", power or number.replace(",", "."))
            terms = [Term(digits.lower(), size=float(digits))]
        else:
            terms = [Term(sign, *_look_up(sign, ()))] if sign else _split(letters, bases, has_case=has_case)
        if exponent and (terms[-1].base or "-" in exponent):
            terms[-1].power = int(re.sub(r"[^\d-]", "", exponent))
        terms[0].is_joined, end = match.start() == end, match.end()
        for term in terms:
            term.is_enclosed = depth > 0
            if term.word in ("ha", "hectare", "hectares") and Base.TIME in bases:
                term.base, term.size, term.power = Base.LENGTH, 100.0, 2 * term.power
            if term.word in known.SQUARED and last and last.base is Base.LENGTH:
                last.power = 2
            elif term.word in known.SQUARE:
                is_square = True
            elif term.word not in known.JOINING:
                term.power = 2 if is_square and term.base is Base.LENGTH else term.power
                is_square, last = False, term
                yield term


def _look_up(word: str, bases: tuple[Base, ...]) -> tuple[Base | None, float]:
    """Return the base and the size of a unit. A word that is a unit of several bases is taken as one of `bases`."""
    return next(((base, SIZES[base][word]) for base in (*bases, *Base) if word in SIZES[base]), (None, math.nan))


def _split(letters: str, bases: tuple[Base, ...], *, has_case: bool) -> list[Term]:
    """Split a run of letters, such as poleHeightFeet or ECmSm, into its words, taking the longest units first."""
    lower = letters.lower()
    cuts = {0, len(letters), *(match.start() for match in re.finditer(_CASE_CHANGES, letters))}
    cuts -= {match.start() + 1 for match in re.finditer("(?<![A-Z])EC", letters)}  # ECm is EC and m, not E and Cm
    cuts |= {match.start() for match in re.finditer(_JOINED, lower)}
    cuts |= {at for at in range(len(lower)) if re.search(rf"(?:{known.STEMS})$", lower[max(at - 12, 0) : at])}
    terms: list[Term] = []
    start = 0
    while later := sorted(cut for cut in cuts if cut > start):
        units = ((end, each) for end in reversed(later) if (each := _compound(lower[start:end], bases)))
        end, each = next(units, (later[0], [Term(lower[start : later[0]])]))
        if each[0].word.startswith("mohm"):
            each[0].size = (1e6 if letters[start] == "M" else 1e-3) if has_case else math.nan
        if each[0].base in _HEADS and terms and re.fullmatch("[b-qs-z]", terms[-1].word):
            each[0].size = math.nan  # it has a prefix that is not known, as in nS
        terms += each
        start = end
    return terms


def _compound(word: str, bases: tuple[Base, ...]) -> list[Term]:
    """Return the tokens of a word that is made of units, such as ohmcm, msperm or sqkm, and none for any other word."""
    base, size = _look_up(word, bases)
    if base or word in known.PER | known.PREPOSITIONS | known.SQUARE | known.SQUARED | known.JOINING:
        return [Term(word, base, size)]
    if match := re.fullmatch("(per|sq|square|quadrat|q)(..+)|(km)(q)", word):
        first, rest = filter(None, match.groups())
        return [*_compound(first, bases), *tail] if (tail := _compound(rest, bases)) else []
    for head in (each for each in _HEADS if each in bases):
        for at in (at for at in range(1, len(word)) if word[:at] in SIZES[head]):
            length = word[at:].removeprefix("per")
            if length in SIZES[Base.LENGTH] and (length == "m" or length not in known.WEAK):
                return [Term(word[:at], head, SIZES[head][word[:at]]), Term(length, *_look_up(length, ()))]
    return []


def _complete(tokens: list[Term], bases: tuple[Base, ...]) -> bool:
    """Complete a last word that is the start of a unit, as in HEIGHT_FEE. Return False if the unit is in doubt."""
    stump, before = tokens[-1], tokens[-2] if len(tokens) > 1 else Term(" ")
    # After an area only a period can follow, and after an ohm or a siemens only a length.
    is_area = before.base is Base.LENGTH and before.power != 1 and Base.TIME in bases
    is_head = before.base in _HEADS and before.word not in known.WEAK
    is_expected = is_area or is_head or before.word in known.PER | known.PREPOSITIONS | {"("}
    wanted = (Base.TIME,) if is_area else (Base.LENGTH,) if is_head else bases if is_expected else bases[:1]
    if stump.base in wanted or (wanted == (Base.TIME,) and not is_expected):
        return True
    words = ((base, word) for base in wanted for word in SIZES[base] if word != "decade")
    fitting = {(base, SIZES[base][word]) for base, word in words if word.startswith(stump.word)}
    if not fitting or (not is_expected and (len(stump.word) < 3 or stump.word in known.OTHER_STUMPS)):
        return not (fitting and stump.word in ("f", "fe"))
    stump.base, stump.size = fitting.pop()
    return not fitting and (is_expected or stump.size in (1, known.FOOT) or stump.base is not Base.LENGTH)


def _before(tokens: list[Term], at: int) -> tuple[Term | None, bool, Term | None]:
    """Return what leads up to a token: its number if it has one, whether they are a divisor, and the token before."""
    earlier = [token for token in tokens[:at] if token.word != "("]
    number = earlier.pop() if at and tokens[at - 1].is_number else None
    is_divisor = False
    while earlier and earlier[-1].word in known.PER:
        is_divisor = bool(earlier.pop())
    return number, is_divisor, earlier[-1] if earlier else None


def _read_unit(found: Notation, tokens: list[Term], at: int, bases: tuple[Base, ...], *, is_name: bool) -> None:
    """Add the token at `at` to the terms, if its place shows that it is a unit, and not another word or a depth."""
    term, rest = tokens[at], [token for token in tokens[at + 1 :] if token.word not in known.PER]
    number, is_divisor, before = _before(tokens, at)
    start = at - bool(number)
    opens = tokens[start - 1].word == "(" if start else not is_name
    following = rest[0] if rest else Term(")")
    term.is_divisor = is_divisor or term.power < 0
    term.after = before if found.terms and before is found.terms[-1] else None
    if term.base is Base.RESISTANCE and is_divisor and before and before.word == "1":
        term.power = -1
    is_area = Base.TIME in bases and term.base is Base.LENGTH and abs(term.power) == 2
    if number and not _read_number(found, number, term, bases, is_name=is_name, opens=opens):
        return
    is_preposition = term.word == "in" and following.word != ")"
    is_shown = (
        term.is_divisor
        or opens
        or (before and before.word in known.PREPOSITIONS and following.word == ")")
        or (term.after and term.base is not term.after.base and term.word not in ("min", "mins"))
        or (term.base in _HEADS and following.base is Base.LENGTH)
        or (is_area and (following.base is Base.TIME or term.word == "mi"))
        or (number and not is_name)
    )
    if is_preposition or (term.word in known.WEAK and not is_shown):
        found.is_odd |= bases == (Base.LENGTH,) and term.word in known.DOUBTFUL and not rest and not found.terms
        found.has_words = True
        return
    # A symbol that begins a name may be somebody's initials, as in FT_HAUTEUR.
    is_initials = is_name and not at and term.word in ("ft", "cm", "mm", "km") and bases == (Base.LENGTH,)
    found.is_odd |= is_initials and following.word not in (")", "agl", "amsl", "above")
    found.terms.append(term)


def _read_number(
    found: Notation, number: Term, term: Term, bases: tuple[Base, ...], *, is_name: bool, opens: bool
) -> bool:
    """Take in the number before a unit, and return False if the two only give a depth, a spacing or a span of years.

    `opens` says whether the number begins a bracket, or a text that is known to be a unit.
    """
    is_factor = (opens and not is_name) or "e" in number.word  # which `_read_other` has taken in
    is_area = Base.TIME in bases and term.base is Base.LENGTH and abs(term.power) == 2
    if number.is_divisor or (not is_factor and (term.power < 0 or (is_area and number.size == 100))):
        term.size *= number.size ** (1 / max(abs(term.power), 1))  # as in "per 100 km²" and "per 5 years"
        return True
    if is_factor or (number.word == "1" and not term.is_joined):
        return True
    # It may be a factor after all in "(100 ft)", and a period in fl_km2_10yr.
    is_round = (opens or term.base in _HEADS) and term.base is bases[0] and re.fullmatch("[0.]*10*", number.word)
    found.is_odd |= bool(term.after if term.base is Base.TIME else is_round)
    if term.base is Base.LENGTH:
        return not (term.is_joined or term.is_enclosed or len(bases) > 1)
    return term.base is not Base.TIME


def _read_other(found: Notation, tokens: list[Term], at: int, *, is_name: bool) -> None:
    """Take in a token that is no unit of the quantity: a factor, a unit that cannot be read, or an ordinary word."""
    token, (_, is_divisor, before) = tokens[at], _before(tokens, at)
    if token.word in known.PER | {"(", ")"}:
        return
    is_first = not at and not is_name
    follows_unit = bool(found.terms) and before is found.terms[-1]
    if token.is_number:
        has_unit = at + 1 < len(tokens) and tokens[at + 1].base is not None
        token.is_divisor = is_divisor
        if is_divisor:
            found.is_odd |= follows_unit and not has_unit
        elif is_first or ("e" in token.word and token.is_enclosed):
            found.factor *= token.size
        else:
            found.is_odd |= "e" in token.word
            found.has_words |= token.word != "1" or not at + 1 < len(tokens)
        return
    found.has_words = True
    opens = is_first or (at > 0 and tokens[at - 1].word == "(")
    is_foreign = token.base not in (None, Base.TIME, Base.FLOORS) and token.word not in known.WEAK
    is_in_fraction = is_divisor and follows_unit and (token.is_enclosed or tokens[at - 1].word == "/")
    has_exponent = token.power < 0 and token.is_enclosed and bool(token.base or follows_unit)
    found.is_odd |= (is_foreign and (opens or is_divisor)) or is_in_fraction or has_exponent
