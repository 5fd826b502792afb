"""Direct flashes to sections: each row's results from its own values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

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
from ..standards.protection import MEASURES, lower_if_wired, protection_factor
from .sections import Sections

RISK_CLASSES = ("very_low", "low", "medium", "high", "very_high", "unknown")
RISK_BREAKS = (0.01, 0.1, 0.3, 1.0)


@dataclass(frozen=True)
class Damage(Rows):
    """How flashes become risk, at sections or at structures; NaN where an input is missing."""

    flashes: FloatArray
    current: FloatArray
    probability: FloatArray
    kp: FloatArray
    fp: FloatArray
    loss: FloatArray
    limit: FloatArray
    notes: Notes

    @property
    def rp(self) -> FloatArray:
        """The risk."""
        return self.fp * self.loss

    @property
    def load(self) -> FloatArray:
        """The risk as a share of the limit."""
        return self.fp * self.loss / self.limit


@dataclass(frozen=True)
class Results(Damage):
    """The results of each section."""

    distance: FloatArray
    kd: FloatArray


def calculate(sections: Sections, operator: OperatorValues) -> tuple[Sections, Results]:
    """The results, and the sections as applied: with the installation and the document that give the higher load."""
    aerial, results = _under_worse_document(sections.laid_as(AERIAL), operator)
    if not sections.mixed.any():
        return aerial, results
    buried, buried_results = _under_worse_document(sections.laid_as(BURIED), operator)
    worse = sections.mixed & is_worse(buried_results.load, results.load)
    return aerial.where(worse, buried), results.where(worse, buried_results)


def _under_worse_document(sections: Sections, operator: OperatorValues) -> tuple[Sections, Results]:
    """A hybrid cable has two."""
    ce = applicable_coefficient(sections.ce, sections.document, sections.aerial)
    overruled = (ce != sections.ce) & ~np.isnan(sections.ce) & ~sections.mixed
    sections = replace(sections, ce=ce)
    results = _evaluate(sections, operator)
    hybrid = sections.hybrid
    if hybrid.any() and sections.other_ke is not None and sections.other_ce is not None:
        document = np.where(hybrid, counterpart(sections.document), sections.document)
        other_ce = applicable_coefficient(sections.other_ce, document, sections.aerial)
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
        other_results = _evaluate(other, operator)
        worse = hybrid & is_worse(other_results.load, results.load)
        sections, results = sections.where(worse, other), results.where(worse, other_results)
        results.notes.add(Note.HYBRID, hybrid)
    results.notes.add(Note.BURIED_CE, overruled)
    return sections, results


def is_worse(load: FloatArray, than: FloatArray) -> BoolArray:
    """Where a load is the higher of two. An unknown one may be, so it counts as higher."""
    return (load > than) | (np.isnan(load) & ~np.isnan(than))


def strip_distance(sections: Sections) -> FloatArray:
    """D [m]: how far to each side a flash reaches each section."""
    return np.where(sections.aerial, striking_distance(sections.height), arcing_distance(sections.rho))


def per_kilometre(values: FloatArray, sections: Sections) -> FloatArray:
    """Values over their sections' lengths."""
    return 1000 * values / positive(sections.length)


def risk_class(load_per_km: FloatArray) -> IntArray:
    """Index into `RISK_CLASSES`."""
    return np.where(np.isnan(load_per_km), len(RISK_BREAKS) + 1, np.searchsorted(RISK_BREAKS, load_per_km, "right"))


def _least_term(document: Document, cable: Cable, site: Site, notes: Notes) -> FloatArray:
    return floats(np.minimum.reduce(list(document.failure_terms(cable, site, notes).values())))


def _evaluate(sections: Sections, operator: OperatorValues) -> Results:
    size, aerial = len(sections), sections.aerial
    kd, current, probability, kp, loss, limit = (np.full(size, np.nan) for _ in range(6))
    notes = Notes(size)
    exposed = (sections.installation < RADIO) & ~sections.of_cable(lambda cable: cable.dielectric)
    measured = sections.length > 0
    for rows in alike(sections.protection, sections.cable, sections.document):
        document, cable = DOCUMENTS[sections.document[rows[0]]], sections.catalogue[sections.cable[rows[0]]]
        site, own = sections.site(rows), Notes(len(rows))
        kd[rows] = operator.damage_correction(document, site.aerial, shielded=cable.shielded)
        loss[rows] = operator.cable_loss(document, site.aerial)
        limit[rows] = operator.limit(document)
        if cable.dielectric:
            continue
        protection = sections.protections[sections.protection[rows[0]]]
        wired = MEASURES["support_wire"] in protection
        current[rows] = least = lower_if_wired(partial(_least_term, document, cable), site, wired, own)
        probability[rows] = document.currents.probability(least)
        kp[rows] = protection_factor(protection, document, least, site.aerial, own)
        own.add(Note.EXAMPLE_CABLE, cable.example)
        too_high = Note.LIMIT_ABOVE_SUGGESTED if document.fibre else Note.LIMIT_TOO_HIGH
        own.add(too_high, operator.limit(document) > document.limit)
        if document.height_range:
            low, high = document.height_range
            own.add(Note.HEIGHT_RANGE, site.aerial & ((site.height < low) | (site.height > high)))
        notes.include(own, rows, exposed[rows] & measured[rows])

    distance = strip_distance(sections)
    flashes = direct_flashes(distance, sections.length, sections.ng) * sections.ke * sections.ce * kd
    fp = flashes * probability * kp
    immune = ~exposed | (np.isnan(fp) & (kp == 0))
    unknown = np.isnan(fp) & ~immune & measured
    no_input = np.isnan(sections.ke + sections.ce) | (aerial & np.isnan(sections.height))
    notes.add(Note.NO_NG, unknown & np.isnan(sections.ng))
    notes.add(Note.NO_RHO, unknown & np.isnan(sections.rho) & (~aerial | (np.isnan(current) & ~no_input)))
    explained = notes[Note.NO_NG] | notes[Note.NO_RHO]
    notes.add(Note.NO_INPUT, unknown & (no_input | ~explained))
    notes.add(Note.NO_INPUT, ~measured & ~sections.notes[Note.NO_GEOMETRY] & ~sections.notes[Note.ZERO_LENGTH])
    notes.add(Note.RADIO, sections.installation == RADIO)
    notes.add(Note.SUBMARINE, sections.installation == SUBMARINE)
    for values in (distance, flashes, probability, fp):
        values[immune] = 0.0
    current[immune], kp[~exposed] = np.nan, 1.0
    for values in (distance, flashes, current, probability, kp, fp):
        values[unknown | ~measured] = np.nan
    return Results(flashes, current, probability, kp, fp, loss, limit, notes, distance, kd)
