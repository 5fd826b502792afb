"""The calculations that the report shows in full, for the template `report/worked.html`.

It works through the risk that governs the worst line: a transition point for induced surges, an entry for structures,
or a section for direct flashes. With a plan, it also works through one protected section.
"""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np

from ...arrays import FloatArray, fill
from ...network.causes import LAID, find_causes, kinds_of, worst_points_of
from ...network.induced.points import NAMES
from ...network.network import Network
from ...network.standby import Standbys
from ...network.structure_risk import whole_lines
from ...notes import Notes
from ...risk.entries import calculate_entries
from ...risk.media import FIBRE, METALLIC
from ...risk.totals import Assessment
from ...standards import induced
from ...standards.editions import DOCUMENTS
from ..explaining import point_label
from .review import inputs_of
from .subject import Subject


def _governing(subject: Subject) -> str | None:
    """Return the largest risk of the worst line: direct, structures or induced. It is None without any."""
    lines = subject.lines
    if not len(lines.ranked):
        return None
    line = int(lines.ranked[0])
    if subject.network is None:
        return "structures" if lines.structures[line] > np.nan_to_num(lines.direct[line]) else "direct"
    return (subject.facts(line)["why"] or "").partition("+")[0] or None


def worked_point(subject: Subject) -> SimpleNamespace | None:
    """Return the worst transition point of the worst line, with every number of its risk, if induced surges govern.

    `seen` has a row for each kind of cable that the point sees, with its length, its conventional length and its
    exposure. `is_taken_over` says that some of those come from a worse cable in a trench.
    """
    if subject.network is None or _governing(subject) != "induced":
        return None
    network, line = subject.network, subject.lines.ranked[:1]
    forest, graph, sections = network.traced.forest, network.traced.graph, network.assessment.sections
    point, steps = worst_points_of(network, line), network.judge.steps
    view, way = point.view[0], np.array(forest.way_to(int(point.last[0])))
    way = way[way >= point.origin[0]]
    conventional, exposure = (
        (each - forest.before(each, 0.0))[way] for each in (steps.length[view], steps.exposure[view])
    )
    is_taken = np.zeros(len(way), dtype=bool) if steps.taken_over is None else steps.taken_over[view, way] > 0
    kind, metres = kinds_of(sections)[graph.first_row[forest.link[way]]], graph.total(sections.length)[forest.link[way]]
    seen = []
    for each in dict.fromkeys(kind[exposure > 0].tolist()):
        cable, laid = divmod(each, len(LAID))
        sums = (values[kind == each].sum() for values in (metres, conventional, exposure))
        seen.append((sections.catalogue[cable].name, LAID[laid], *sums))
    frequency, name = point.b[0] * point.kp[0] * exposure.sum(), NAMES[point.name[0]]
    limit = network.judge.limits[METALLIC, line[0]]
    return SimpleNamespace(
        name=name,
        label=point_label(name),
        at=subject.facts(int(line[0]))["why_at_m"],
        seen=seen,
        is_taken_over=bool(is_taken.any()),
        exposure=exposure.sum(),
        b=point.b[0],
        equation="(39)" if point.by_39[0] else _equation(name, point.b[0]),
        kp=point.kp[0],
        frequency=frequency,
        loss=point.loss[0],
        risk=frequency * point.loss[0],
        limit=limit,
        load=frequency * point.loss[0] / limit,
    )


def _equation(name: str, b: float) -> str:
    """Return the equation of IEC 61663-2 that has this coefficient for a point, or (D.1), which gives any other."""
    on_paper, on_plastic = induced.JOINT_COEFFICIENTS
    equations = {
        ("TE", induced.EXCHANGE.b): "(15)",
        ("TS", induced.CUSTOMER.b): "(16)",
        ("TM", induced.EQUIPMENT.b): "(19)",
        ("TS", induced.BUILDING.b): "(29), (30)",
        ("T1", on_paper): "(17)",
        ("T2a", on_paper): "(18)",
        ("T2p", on_plastic): "(20)",
        ("T3", on_plastic): "(21)",
    }
    by_insulation = {on_paper: "(17), (18)", on_plastic: "(20), (21)"}.get(b) if name[1].isdigit() else None
    return equations.get((name.rstrip("+"), b)) or by_insulation or "(D.1)"


def worked_structure(subject: Subject) -> SimpleNamespace | None:
    """Return the worst entry to a structure on the worst line, with every number of its risk, if structures govern."""
    if _governing(subject) != "structures":
        return None
    network, line = subject.network, subject.lines.ranked[:1]
    assessment, medium = subject.assessment, subject.lines.medium[line[0]]
    if network is None:
        is_own = assessment.sections.line[assessment.structures.section] == line[0]
        row = (fill(assessment.entries.risks[medium], 0.0) * is_own).argmax()[None]
        entry, results = assessment.structures.take(row), assessment.entries.take(row)
    else:
        assessment, cause = network.judge.assessment, find_causes(network, line)
        if cause.entry[0] < 0:
            return None
        behind = whole_lines(assessment.sections, network.traced.graph, network.traced.forest, cause.behind)
        entry = assessment.ends.take(cause.entry)
        results = calculate_entries(entry, assessment.sections, assessment.operator, behind)
    sections, limit = assessment.sections, subject.way(int(line[0])).limits[int(results.fibre[0])]
    return SimpleNamespace(
        **{
            name: getattr(entry, name)[0]
            for name in ("identity", "height", "area", "perimeter", "ng", "ce", "services")
        },
        **{name: getattr(results, name)[0] for name in ("flashes", "current", "probability", "kp", "fp", "loss", "rp")},
        route=sections.line_names[sections.line[entry.section[0]]],
        cable=sections.catalogue[results.cable[0]].name,
        document=DOCUMENTS[results.document[0]],
        collection=results.area[0],
        limit=limit,
        load=results.rp[0] / limit,
    )


def _standby_weights(network: Network, standbys: Standbys, line: int) -> FloatArray:
    """Return the share of its damages that stop the service, for each piece along a line that has a standby way."""
    steps = standbys.ways.way_to(int(standbys.ways.leaves[np.searchsorted(standbys.line, line)]))
    owner, _ = network.traced.graph.pieces_along(standbys.ways.link[steps], standbys.ways.forward[steps])
    return standbys.whole_weight[steps][owner]


def worked_sections(subject: Subject) -> list[SimpleNamespace]:
    """Return up to two sections whose calculation the report shows in full.

    The first is the riskiest section of the worst line today, in the medium that governs if that has any, and is set
    against the line's lowest limit. It is left out if another risk governs that line, since `worked_point` or
    `worked_structure` then shows that one. The second is the plan's row that keeps the most risk among those that get a
    measure. Either is left out if it has no risk.
    """
    worked = []
    if _governing(subject) == "direct":
        line = int(subject.lines.ranked[0])
        way, results = subject.way(line), subject.assessment.results
        fibre = results.fibre[way.rows]
        limit = way.limits[fibre.astype(np.int64)]
        load = fill(results.rp[way.rows], 0.0) / limit
        governing = load * (fibre == (way.medium == FIBRE))
        if (network := subject.network) and (standbys := network.judge.standbys) and line in standbys.line:
            governing *= _standby_weights(network, standbys, line)
        if load.any():
            at = (governing if governing.any() else load).argmax()
            worked.append(_worked(subject.assessment, int(way.rows[at]), planned=False))
            worked[0].limit, worked[0].load = limit[at], load[at]
    if (planned := subject.planned) is not None:
        load = fill(planned.after.results.load, 0.0) * planned.measures.astype(bool)
        if load.any():
            worked.append(_worked(planned.after, int(load.argmax()), planned=True))
    return worked


def _worked(assessment: Assessment, row: int, *, planned: bool) -> SimpleNamespace:
    """Return one section's inputs and results, with every number in between.

    `terms` holds the currents, in kA, of which the failure current is the least. `planned` says that the section is one
    of the plan's rows.
    """
    section, results = assessment.sections.take(np.array([row])), assessment.results.take(np.array([row]))
    document = DOCUMENTS[section.document[0]]
    terms = document.failure_terms(section.catalogue[section.cable[0]], section.site(), Notes(1))
    names = ("distance", "kd", "flashes", "current", "probability", "kp", "fp", "loss", "rp", "limit", "load")
    return SimpleNamespace(
        planned=planned,
        inputs=inputs_of(assessment, row),
        document=document,
        terms={name: value[0] for name, value in terms.items() if np.isfinite(value[0])},
        **{name: getattr(results, name)[0] for name in names},
    )
