"""The transition points of every line, and how far each of them sees. IEC 61663-2 3.34, 6.1 and 7.2.2.

The points are TE at an exchange, TS at a customer, TM at equipment, and T1, T2a, T2p and T3 at joints between runs.
Equipment and joints have a point on each side. The plain name is the near side, toward the line's start, and the name
with "+" is the far side.

A point sees from the start of its `origin` step to where its *sight* ends. Take a line with runs A, B and C:

    TE ----A---- joint ----B---- joint ----C---- TS

TE and TS see all of it. The near side of a joint sees from the start of its own run to the line's end, so that of the
second joint sees B and C. The far side sees from the line's start to the end of its own run, so that of the first joint
sees A and B.

No point sees past a *divider*: earthed equipment, a change of medium, or SPDs elsewhere on a shield. For a point on
unshielded cable (its view, see `exposure`), that shield must lie in the soil. The stretch between two dividers is a
*zone*. `Divisions` finds the zones, and lists the points.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, alike
from ...graph.forest import Forest
from ...rows import Rows
from ...standards import induced
from ..lines import Lines
from .exposure import SHIELDED, UNSHIELDED, Exposure

NAMES = [name + side for name in ("TE", "TS", "TM", "T1", "T2a", "T2p", "T3") for side in ("", "+")]
# Where a point's sight ends. The first two look onward, so what they see differs from line to line. The last two see
# the same on every line, and code tells them apart by `sight >= TO_OWN_STEP`.
# - TO_DIVIDER: at the next divider or the line's end. For a line's start, TM+, and the near side of a joint.
# - TO_RUN_END: at the end of its run, or at a divider before that. For the far side of a joint.
# - TO_OWN_STEP: at the end of its own step. For a line's end.
# - TO_STEP_BEFORE: at the start of its own step. For TM before a divider.
TO_DIVIDER, TO_RUN_END, TO_OWN_STEP, TO_STEP_BEFORE = range(4)


@dataclass(frozen=True)
class Fittings(Rows):
    """The equipment, SPDs and earths that stand at each node, in arrays of shape (nodes,)."""

    equipment: BoolArray  # whether earthed equipment stands there; isolated equipment is passed over
    spd: BoolArray  # whether SPDs stand there on all conductors
    spd_voltage: FloatArray  # V, the voltage Uk at SPDs whose resistance to earth is given; else NaN
    spd_count: FloatArray  # how many conductors the SPDs protect; NaN if not given
    spd_path: FloatArray  # Ω, the SPDs' resistance to earth Rt, where the user gave it; else NaN
    spd_earth: FloatArray  # Ω, the resistance of the best earth known to be there; else NaN

    @classmethod
    def none(cls, nodes: int) -> Fittings:
        """Return empty fittings for this many nodes, ready to be filled in."""
        return cls(*np.zeros((2, nodes), dtype=bool), *np.full((4, nodes), np.nan))

    def with_only(self, spd: BoolArray) -> Fittings:
        """Return the same equipment and earths, with SPDs at the marked nodes and at no others."""
        return replace(self, spd=spd, spd_voltage=np.where(spd, self.spd_voltage, np.nan))


@dataclass(frozen=True)
class Points(Rows):
    """The transition points, one in each row. A point belongs to every line that runs through its `step`.

    A point at a fork has a row for each branch, since each line sees something else from it.
    """

    step: IntArray  # the step that starts at the point; at a line's end, the step that ends there
    node: IntArray  # the node at which the point lies
    name: IntArray  # index into `NAMES`
    named: BoolArray  # False only for a joint that fits no single definition of 3.34
    view: IntArray  # UNSHIELDED or SHIELDED, by the cable on the point's own side
    sight: IntArray  # where its sight ends: TO_DIVIDER, TO_RUN_END, TO_OWN_STEP or TO_STEP_BEFORE
    origin: IntArray  # the first step that it sees
    b: FloatArray  # the damage coefficient, which turns exposure into damages a year
    weak: BoolArray  # whether it is a joint whose b comes from its cable's own, lower Ub
    loss: FloatArray  # δ, the loss from each damage
    own_spd: BoolArray  # whether SPDs stand at the point itself
    earthed_origin: IntArray  # the step after the last earthed SPD that it sees, for (39); else `origin`
    earthed_b: FloatArray  # b by (39), for the cable from `earthed_origin` on; infinite where that does not apply


class Divisions:
    """How equipment, changes of cable and one set of SPDs divide the lines.

    Each array has shape (steps,). Each mask but `guarded` says what holds at the place where a step starts.

    Attributes:
        tail: The node where each step starts.
        head: The node where each step ends.
        spd: SPDs stand there.
        divided: The line starts there, or is divided for every point, by earthed equipment or a change of medium.
        new_run: A run starts there, or the line is divided.
        cut: One mask for each view: a zone starts there for points with that view.
        new_shield: No unbroken shield carries on from the step before, or SPDs or another divider cut it there.
        guarded: The step lies on an unbroken shield that starts at SPDs. If a line also leaves that shield through
            SPDs, the points between are protected on that line.
    """

    def __init__(self, forest: Forest, steps: Exposure, ends: tuple[Array, Array], fittings: Fittings) -> None:
        self.forest, self.steps, self.fittings = forest, steps, fittings
        self.tail, self.head = ends
        self.spd = self._at_start(fittings.spd)
        # Uk [V] of the earthed SPDs where each step starts, else NaN.
        self._voltage = np.fmin(fittings.spd_voltage[self.tail], forest.before(fittings.spd_voltage[self.head], np.nan))
        other_medium = steps.metallic != forest.before(steps.metallic, False)
        self.divided = forest.is_root | self._at_start(fittings.equipment) | other_medium
        self.new_run = self.divided | (steps.kind != forest.before(steps.kind, -1))
        # 7.2.2: an SPD divides the line for a shielded point; for an unshielded one only on a shield in the soil.
        self.cut = [
            self.divided | (self.spd & (on | forest.before(on, False))) for on in (steps.in_soil, steps.shielded)
        ]
        # The first step of each step's zone, in each view, shape (2, steps).
        self._zone_start = np.stack([forest.latest(each) for each in self.cut])
        # Ours: SPDs on both sides of a point protect it only along unbroken shield.
        self.new_shield = self.cut[SHIELDED] | ~steps.shielded | ~forest.before(steps.shielded, False)
        self.guarded = steps.shielded & self.spd[forest.latest(self.new_shield)]

    def _at_start(self, at_node: BoolArray) -> BoolArray:
        """Return whether a marked node lies where each step starts.

        The end of the step before counts too. It is another node only where a line jumps (`Routing.broken`).
        """
        return at_node[self.tail] | self.forest.before(at_node[self.head], False)

    def points(self, lines: Lines, values: induced.PointValues) -> Points:
        """List every transition point of the metallic cable.

        Args:
            lines: The lines. One between two exchanges ends as it starts, and one that goes on in another has no end.
            values: The names and coefficients of the points, with the operator's own δ and withstand voltages.
        """
        forest, steps, parent = self.forest, self.steps, self.forest.parent
        first, last = values.first, values.last
        is_leaf, trunk = (forest.children == 0) & steps.metallic & ~lines.goes_on, lines.trunk
        at_equipment = self.fittings.equipment[self.head] & ~trunk
        # The points that are no joints. Each row has the steps with such a point, its sight, its name and its kind.
        terminals = (
            (forest.is_root & steps.metallic, TO_DIVIDER, *first),
            (self.divided & ~forest.is_root & steps.metallic, TO_DIVIDER, "TM+", values.equipment),
            (self.divided & forest.before(steps.metallic, False), TO_STEP_BEFORE, "TM", values.equipment),
            (is_leaf & at_equipment, TO_OWN_STEP, "TM", values.equipment),
            (is_leaf & trunk, TO_OWN_STEP, *first),
            (is_leaf & ~trunk & ~at_equipment, TO_OWN_STEP, *last),
        )
        found = []
        for mask, sight, name, kind in terminals:
            step = np.flatnonzero(mask)
            # `side` is the step whose cable the point is on. A point that looks back sees from the start of its zone.
            side = parent[step] if sight == TO_STEP_BEFORE else step
            origin = step if sight == TO_DIVIDER else self._zone_start[steps.shielded[side].astype(np.int64), side]
            found.append(self._make(step, side, sight, origin, name, kind))

        joints, run_start = np.flatnonzero(self.new_run & ~self.divided & steps.metallic), forest.latest(self.new_run)
        # Joints between the same two kinds of run share their name and coefficients.
        for group in alike(steps.kind[parent[joints]], steps.kind[joints]):
            step = joints[group]
            before = parent[step]
            near, far = steps.run_at(before[0]), steps.run_at(step[0])
            name, named = induced.joint(near, far)
            loss = values.joint_loss(name, named=named)
            kind = induced.joint_side(loss, paper=near.paper, withstand=steps.withstand[before[0]])
            # The near side sees from the start of its own run, or of its zone if that is later.
            origin = np.maximum(run_start[before], self._zone_start[int(near.shielded), before])
            found.append(self._make(step, before, TO_DIVIDER, origin, name, kind, named))
            # The far side sees from the start of the zone that leads up to the joint.
            kind = induced.joint_side(loss, paper=far.paper, withstand=steps.withstand[step[0]])
            origin = self._zone_start[int(far.shielded), before]
            found.append(self._make(step, step, TO_RUN_END, origin, name + "+", kind, named))
        return Points.join(found)

    def _make(
        self,
        step: Array,
        side: Array,
        sight: int,
        origin: Array,
        name: str,
        kind: induced.PointKind,
        named: bool = True,
    ) -> Points:
        """Return a point at each `step`, all with one name, kind and sight.

        `side` is the step whose cable each point is on. For a point on its own step it must be the very array `step`,
        since the two are compared by identity. `origin` is the first step that each point sees.
        """
        size, view = len(step), self.steps.shielded[side].astype(np.int64)
        at_end = sight == TO_OWN_STEP
        earthed_origin, earthed_b = origin, np.full(size, np.inf)
        voltage = self._voltage
        # (39) applies to an unshielded point with an earthed SPD behind it, within the stretch that it sees. It is not
        # applied to points that see onward to a divider.
        if sight != TO_DIVIDER and size and not np.isnan(voltage).all():
            spd = self.forest.latest(~np.isnan(voltage))[step if at_end else self.forest.parent[step]]
            applies = (spd > origin) & (view == UNSHIELDED)
            earthed_origin = np.where(applies, spd, origin)
            earthed_b = np.where(applies, induced.damage_coefficient(kind.a, kind.withstand, voltage[spd]), np.inf)
        return Points(
            step=step,
            node=self.head[side] if at_end or side is not step else self.tail[step],
            name=np.full(size, NAMES.index(name), np.int64),
            named=np.full(size, named),
            view=view,
            sight=np.full(size, sight, np.int64),
            origin=origin,
            b=np.full(size, kind.b),
            # Only the names of joints have a digit.
            weak=np.full(size, name[1].isdigit() and kind.b not in induced.JOINT_COEFFICIENTS),
            loss=np.full(size, kind.loss),
            own_spd=self.fittings.spd[self.head[step]] if at_end else self.spd[step],
            earthed_origin=earthed_origin,
            earthed_b=earthed_b,
        )
