"""The damage that direct flashes do to each section, worked out from the section's own values.

    Nd = 2·D·L·Ng·Ke·Ce·Kd·10⁻⁶    flashes a year
    Fp = Nd·p(Ia)·Kp               damages a year
    Rp = Fp·δ                      risk, as a share of the year

Start with `calculate`. See "Direct flashes to a section" in docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, alike, floats, positive
from ..notes import Note, Notes
from ..rows import Rows
from ..standards.cable import AERIAL, BURIED, RADIO, SUBMARINE, Cable, Site
from ..standards.document import Document
from ..standards.editions import DOCUMENTS, counterpart
from ..standards.environment import applicable_coefficient
from ..standards.lightning import arcing_distance, direct_flashes, striking_distance
from ..standards.losses import OperatorValues
from ..standards.protection import MEASURES, SUPPORT_WIRE, lower_if_wired, protection_factor
from .media import FIBRE, METALLIC, in_media
from .sections import Sections

D = TypeVar("D", bound="Damage")
RISK_CLASSES = ("very_low", "low", "medium", "high", "very_high", "unknown")
RISK_BREAKS = (0.01, 0.1, 0.3, 1.0)  # the loads per km at which the classes from "low" to "very_high" begin


@dataclass(frozen=True)
class Damage(Rows):
    """The terms that lead from flashes to risk. One row is one section, or one entry into a structure.

    A value is NaN where an input that it needs is missing.
    """

    flashes: FloatArray  # Nd, the flashes a year to the section or the structure
    current: FloatArray  # the failure current Ia, or I at a structure, in kA; NaN also if nothing can be damaged
    probability: FloatArray  # p(Ia), the share of flashes that do damage
    kp: FloatArray  # the protection factor Kp
    fp: FloatArray  # the damage frequency Fp, in damages a year
    loss: FloatArray  # the loss per damage δ, in years
    limit: FloatArray  # the tolerable risk Rt of a whole line, under the row's document
    fibre: BoolArray  # whether the row's document is one for fibre
    other_rp: FloatArray  # the risk that the row adds in the other medium, as a hybrid cable does; else 0
    notes: Notes  # how the results were obtained

    @property
    def rp(self) -> FloatArray:
        """The risk Rp of each row: the share of the year without service."""
        return self.fp * self.loss

    @property
    def load(self) -> FloatArray:
        """The load of each row: its risk as a multiple of the limit."""
        return self.fp * self.loss / self.limit

    @property
    def risks(self) -> FloatArray:
        """The risk that each row adds to its line in each medium, shape (2, rows). See `media`."""
        return in_media(self.fibre, self.rp, self.other_rp)

    def counting(self: D, risks: FloatArray) -> D:
        """Return these results with the risk in each row's other medium taken from `risks`, shape (2, rows)."""
        return replace(self, other_rp=np.where(self.fibre, risks[METALLIC], risks[FIBRE]))

    def or_worse(self: D, other: D, rows: BoolArray | bool = True) -> tuple[D, BoolArray]:
        """Merge two cases of the same rows, and return the result with a mask of the rows that `other` gave.

        Each of the marked `rows` shows the case with the higher load, and has the higher risk in each medium.
        """
        worse = rows & is_worse(other.load, self.load)
        return self.where(worse, other).counting(np.maximum(self.risks, np.where(rows, other.risks, 0.0))), worse


@dataclass(frozen=True)
class Results(Damage):
    """The damage from direct flashes to each section. Its rows are those of `Sections`."""

    distance: FloatArray  # the striking or arcing distance D to each side, in metres; 0 if nothing can be damaged
    kd: FloatArray  # the damage correction Kd


def calculate(sections: Sections, operator: OperatorValues) -> tuple[Sections, Results]:
    """Work out the damage from direct flashes to every section.

    A mixed section is worked out as aerial and as buried, and a hybrid cable under both of its documents. Each keeps
    the case with the highest load.

    Args:
        sections: The sections with their inputs.
        operator: The operator's own limit, losses and Kd.

    Returns:
        The sections as they were applied, and their results, with the same rows. The sections show the installation,
        the document, Ke and Ce of the case that was kept.
    """
    sections = sections.with_trees_settled()
    aerial, results = _under_worse_document(sections.laid_as(AERIAL), operator)
    if not sections.mixed.any():
        return aerial, results
    buried, buried_results = _under_worse_document(sections.laid_as(BURIED), operator)
    results, worse = results.or_worse(buried_results, sections.mixed)
    return aerial.where(worse, buried), results


def _under_worse_document(sections: Sections, operator: OperatorValues) -> tuple[Sections, Results]:
    """Return the sections as applied and their results, with each hybrid under the document of its higher load."""
    ce = applicable_coefficient(sections.ce, sections.document, sections.aerial)
    # Rows whose given Ce does not apply get a note. A mixed section carries its aerial Ce by design, so it gets none.
    overruled = (ce != sections.ce) & ~np.isnan(sections.ce) & ~sections.mixed
    sections = replace(sections, ce=ce)
    results = _evaluate(sections, operator)
    hybrid = sections.hybrid
    if hybrid.any() and sections.other_ke is not None and sections.other_ce is not None:
        document = np.where(hybrid, counterpart(sections.document), sections.document)
        other_ce = applicable_coefficient(sections.other_ce, document, sections.aerial)
        # Swap the two documents' factors, so that a row which is kept from `other` still holds both sets.
        other = replace(
            sections,
            document=document,
            ke=sections.other_ke,
            ce=other_ce,
            other_ke=sections.ke,
            other_ce=ce,
            air_ce=sections.other_air_ce,
            other_air_ce=sections.air_ce,
        )
        results, worse = results.or_worse(_evaluate(other, operator), hybrid)
        sections = sections.where(worse, other)
        results.notes.add(Note.HYBRID, hybrid)
    results.notes.add(Note.BURIED_CE, overruled)
    return sections, results


def is_worse(load: FloatArray, than: FloatArray) -> BoolArray:
    """Return where `load` is higher than `than`. An unknown load counts as higher than a known one, as it may be."""
    return (load > than) | (np.isnan(load) & ~np.isnan(than))


def strip_distance(sections: Sections) -> FloatArray:
    """Return each section's distance D [m]: how far to each side it draws a flash, by its height or by its soil."""
    return np.where(sections.aerial, striking_distance(sections.height), arcing_distance(sections.rho))


def per_kilometre(values: FloatArray, sections: Sections) -> FloatArray:
    """Return each section's value per kilometre of its length. A section without a length gets NaN."""
    return 1000 * values / positive(sections.length)


def risk_class(load_per_km: FloatArray) -> IntArray:
    """Return the index into `RISK_CLASSES` for each load per kilometre. NaN gives the class "unknown"."""
    return np.where(np.isnan(load_per_km), len(RISK_BREAKS) + 1, np.searchsorted(RISK_BREAKS, load_per_km, "right"))


def _least_term(document: Document, cable: Cable, site: Site, notes: Notes) -> FloatArray:
    """Return the failure current Ia [kA] of each row: the least of the document's terms."""
    return floats(np.minimum.reduce(list(document.failure_terms(cable, site, notes).values())))


def _evaluate(sections: Sections, operator: OperatorValues) -> Results:
    """Return the results of the sections, each under the one installation and document that its row holds."""
    size, aerial = len(sections), sections.aerial
    kd, current, probability, kp, loss, limit = (np.full(size, np.nan) for _ in range(6))
    notes = Notes(size)
    # Lightning can damage only buried and aerial cable that holds metal.
    exposed = (sections.installation < RADIO) & ~sections.of_cable(lambda cable: cable.dielectric)
    has_length = sections.length > 0
    # Rows that share their measures, cable and document are worked out together. `own` collects each such set's notes.
    for rows in alike(sections.protection, sections.cable, sections.document):
        document, cable = DOCUMENTS[sections.document[rows[0]]], sections.catalogue[sections.cable[rows[0]]]
        site, own = sections.site(rows), Notes(len(rows))
        kd[rows] = operator.damage_correction(document, site.aerial, shielded=cable.shielded)
        loss[rows] = operator.cable_loss(document, site.aerial)
        limit[rows] = sections.limit(rows, operator.limit(document))
        if cable.dielectric:
            continue
        protection = sections.protections[sections.protection[rows[0]]]
        wired = MEASURES[SUPPORT_WIRE] in protection
        current[rows] = least = lower_if_wired(partial(_least_term, document, cable), site, wired, own)
        own.add(Note.SUPPORT_WIRE_ASSUMED, site.aerial & wired & cable.has_pairs)  # for its SPDs, whatever its earths
        probability[rows] = document.currents.probability(least)
        kp[rows] = protection_factor(protection, document, least, site.aerial, own)
        own.add(Note.EXAMPLE_CABLE, cable.example)
        too_high = Note.LIMIT_ABOVE_SUGGESTED if document.fibre else Note.LIMIT_TOO_HIGH
        own.add(too_high, limit[rows] > document.limit)
        if document.height_range:
            low, high = document.height_range
            own.add(Note.HEIGHT_RANGE, site.aerial & ((site.height < low) | (site.height > high)))
        notes.include(own, rows, exposed[rows] & has_length[rows])

    distance = strip_distance(sections)
    flashes = direct_flashes(distance, sections.length, sections.ng) * sections.ke * sections.ce * kd
    fp = flashes * probability * kp
    # An immune section has no damage even where data is missing, because it is not exposed or has Kp = 0.
    immune = ~exposed | (np.isnan(fp) & (kp == 0))
    unknown = np.isnan(fp) & ~immune & has_length
    # Each row without a result gets a note that names what is missing. Aerial cable needs ρ only for some sheaths.
    no_input = np.isnan(sections.ke + sections.ce) | (aerial & np.isnan(sections.height))
    notes.add(Note.NO_NG, unknown & np.isnan(sections.ng))
    notes.add(Note.NO_RHO, unknown & np.isnan(sections.rho) & (~aerial | (np.isnan(current) & ~no_input)))
    explained = notes[Note.NO_NG] | notes[Note.NO_RHO]
    notes.add(Note.NO_INPUT, unknown & (no_input | ~explained))
    notes.add(Note.NO_INPUT, ~has_length & ~sections.notes[Note.NO_GEOMETRY] & ~sections.notes[Note.ZERO_LENGTH])
    notes.add(Note.RADIO, sections.installation == RADIO)
    notes.add(Note.SUBMARINE, sections.installation == SUBMARINE)
    # An immune row shows zeros. A row without a result shows none of its terms, and not just those that are unknown.
    for values in (distance, flashes, probability, fp):
        values[immune] = 0.0
    current[immune], kp[~exposed] = np.nan, 1.0
    for values in (distance, flashes, current, probability, kp, fp):
        values[unknown | ~has_length] = np.nan
    terms = (flashes, current, probability, kp, fp, loss, limit)
    return Results(*terms, sections.fibre, np.zeros(size), notes, distance, kd)
