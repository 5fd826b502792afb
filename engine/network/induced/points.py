"""The transition points of every line, and how far each of them sees. IEC 61663-2 3.34, 6.1 and 7.2.2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, alike
from ...graph.forest import Forest
from ...rows import Rows
from ...standards import induced
from .exposure import SHIELDED, UNSHIELDED, Exposure

NAMES = [name + side for name in ("TE", "TS", "TM", "T1", "T2a", "T2p", "T3") for side in ("", "+")]
TO_DIVIDER, TO_RUN_END, TO_OWN_STEP, TO_STEP_BEFORE = range(4)  # where a point's sight ends


@dataclass(frozen=True)
class Fittings:
    """What stands at each node."""

    equipment: BoolArray  # earthed
    spd: BoolArray
    spd_voltage: FloatArray  # Uk [V] of an earthed SPD, else NaN
    spd_count: FloatArray  # of protected conductors; NaN if not given
    spd_path: FloatArray  # Rt [Ω], where the user gave it
    spd_earth: FloatArray  # Ω, of the best earth known to be there

    @classmethod
    def none(cls, nodes: int) -> Fittings:
        """Nothing at so many nodes."""
        return cls(*np.zeros((2, nodes), dtype=bool), *np.full((4, nodes), np.nan))


@dataclass(frozen=True)
class Points(Rows):
    """A point belongs to every line that runs through its `step`."""

    step: IntArray
    node: IntArray
    name: IntArray
    named: BoolArray  # whether it fits one definition
    view: IntArray
    sight: IntArray
    origin: IntArray  # the first step that it sees
    b: FloatArray
    weak: BoolArray  # a joint whose b comes from its cable's own Ub
    loss: FloatArray
    own_spd: BoolArray
    earthed_origin: IntArray  # the step after the last earthed SPD that it sees, for (39)
    earthed_b: FloatArray  # infinite without one


class Divisions:
    """How equipment, changes of cable and SPDs divide the lines. Each mask says what stands where a step starts."""

    def __init__(self, forest: Forest, steps: Exposure, ends: tuple[Array, Array], fittings: Fittings) -> None:
        self.forest, self.steps, self.fittings = forest, steps, fittings
        self.tail, self.head = ends
        self.spd = self._at_start(fittings.spd)
        self._voltage = np.fmin(fittings.spd_voltage[self.tail], forest.before(fittings.spd_voltage[self.head], np.nan))
        other_medium = steps.metallic != forest.before(steps.metallic, False)
        self.divided = forest.is_root | self._at_start(fittings.equipment) | other_medium
        self.new_run = self.divided | (steps.kind != forest.before(steps.kind, -1))
        # 7.2.2: an SPD divides the line for a shielded point; for an unshielded one only on a shield in the soil.
        self.cut = [
            self.divided | (self.spd & (on | forest.before(on, False))) for on in (steps.in_soil, steps.shielded)
        ]
        self._zone_start = np.stack([forest.latest(each) for each in self.cut])
        # Pieces of unbroken shield that start at an SPD. Another at their end protects every point between.
        self.new_shield = self.cut[SHIELDED] | ~steps.shielded | ~forest.before(steps.shielded, False)
        self.guarded = steps.shielded & self.spd[forest.latest(self.new_shield)]

    def _at_start(self, at_node: BoolArray) -> BoolArray:
        return at_node[self.tail] | self.forest.before(at_node[self.head], False)

    def points(self, trunk: BoolArray, values: induced.PointValues) -> Points:
        """Every transition point of the metallic pieces."""
        forest, steps, parent = self.forest, self.steps, self.forest.parent
        first, last = values.first, values.last
        is_leaf = (forest.children == 0) & steps.metallic
        at_equipment = self.fittings.equipment[self.head] & ~trunk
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
            side = parent[step] if sight == TO_STEP_BEFORE else step
            origin = step if sight == TO_DIVIDER else self._zone_start[steps.shielded[side].astype(int), side]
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
            origin = np.maximum(run_start[before], self._zone_start[int(near.shielded), before])
            found.append(self._make(step, before, TO_DIVIDER, origin, name, kind, named))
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
        size, view = len(step), self.steps.shielded[side].astype(np.int64)
        at_end = sight == TO_OWN_STEP
        earthed_origin, earthed_b = origin, np.full(size, np.inf)
        voltage = self._voltage
        if sight != TO_DIVIDER and size and not np.isnan(voltage).all():
            spd = self.forest.latest(~np.isnan(voltage))[step if at_end else self.forest.parent[step]]
            applies = (spd > origin) & (view == UNSHIELDED)
            earthed_origin = np.where(applies, spd, origin)
            earthed_b = np.where(applies, induced.damage_coefficient(kind.a, kind.withstand, voltage[spd]), np.inf)
        return Points(
            step=step,
            node=self.head[side] if at_end or side is not step else self.tail[step],
            name=np.full(size, NAMES.index(name)),
            named=np.full(size, named),
            view=view,
            sight=np.full(size, sight),
            origin=origin,
            b=np.full(size, kind.b),
            weak=np.full(size, name[1].isdigit() and kind.b not in induced.JOINT_COEFFICIENTS),
            loss=np.full(size, kind.loss),
            own_spd=self.fittings.spd[self.head[step]] if at_end else self.spd[step],
            earthed_origin=earthed_origin,
            earthed_b=earthed_b,
        )
