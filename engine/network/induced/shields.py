"""What SPDs along a line do to its shield, and the earth that it then needs. IEC 61663-2 7.2.2 b) and annex B.

SPDs pass the surge current of every conductor into the shield. On its way to earth, that current drops a voltage Uk
along the shield. If Uk would break the cable down, the shield needs an earth at the SPDs. This is worked out for every
node, as if SPDs stood there, so that advice and plans can count the earth before they add any.

Between two sets of SPDs, the conductors carry part of the current. So what a node needs depends on the other sets on
its *way back*, which leads along its line to the exchange or to the last earth before the node.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, fill
from ...graph.forest import Forest
from ...standards import sizing
from ...standards.cable import INSULATION_KV, PAPER
from .exposure import Strands
from .points import Fittings

_EARTH_ROUNDING = 1.000001  # an earth that is this much worse than it should be differs only by a file's rounding


@dataclass(frozen=True)
class ShieldEarths:
    """What SPDs would cause and need at each node, in arrays of shape (nodes,).

    The numbers are NaN at a node without a shield on either side, and at a line's ends, where SPDs go to the bonding
    bar.
    """

    voltage: FloatArray  # V, Uk without an earth at the node; infinite where no shield leads back to one
    resistance: FloatArray  # Ω, the highest resistance that its earth may have; infinite if it needs none
    resistivity: FloatArray  # Ω·m, the highest of the soil beside the node, in which that earth would be built
    lacking: BoolArray  # whether it needs an earth, and none that is known there is good enough


class Shields:
    """The ways back from every node, prepared so that annex B can be worked out for many choices of SPDs.

    Ours: the current runs back to the exchange or to earthed equipment. A node on several lines takes the worst.
    """

    def __init__(
        self, forest: Forest, steps: Strands, ends: tuple[Array, Array], fittings: Fittings, exchange_earth: float
    ) -> None:
        """Measure the shields and their conductors.

        `ends` are the nodes at which each step starts and ends, and `exchange_earth` is Re of (B.2), in Ω.
        """
        (tail, head), metres = ends, steps.metres
        self._forest, self._tail, self._fittings, self._exchange_earth = forest, tail, fittings, exchange_earth
        # A shield in the soil has passed its current on after 8√ρ, as in (C.4).
        metres_in_soil = fill(sizing.protected_lengths(steps.rho[:, 1])[1], metres)
        ohms = steps.sheath_resistance * np.where(steps.in_soil, metres_in_soil, metres) / 1000
        # The resistance of each step's shield, which is infinite without a shield or where it is unknown.
        self._shield_ohms = np.where(steps.shielded, fill(ohms, np.inf), np.inf)
        self._earthed = forest.is_root | fittings.equipment[tail] | steps.in_soil

        # The resistance of one conductor of each step, and how many of them may share the current. None do where a
        # figure is unknown, where the soil takes the current, or across a jump in the line.
        conductors, one_conductor = steps.conductors, steps.conductor_resistance * metres / 1000
        jumps = (forest.before(head, -1) != tail) & ~forest.is_root
        shares = steps.shielded & ~steps.in_soil & ~jumps & ~np.isnan(conductors + one_conductor)
        counted = np.fmin(fittings.spd_count[tail], fittings.spd_count[head])
        self._sharing = np.where(shares, np.fmin(conductors, counted), 0.0)
        self._conductor_ohms = fill(one_conductor, 0.0)

        # The SPDs at the start of an `inner` step see the shield that leads up to it from the last earth. `weakest` is
        # the lowest breakdown voltage [V] along that shield and on the step itself.
        inner = np.flatnonzero(~forest.is_root & (steps.shielded | forest.before(steps.shielded, False)))
        self._nodes, self._before = nodes, before = tail[inner], forest.parent[inner]
        withstand = np.where(steps.shielded, fill(steps.withstand, 1000 * INSULATION_KV[PAPER]), np.inf)
        self._weakest = np.minimum(forest.down(withstand, np.minimum, self._earthed)[before], withstand[inner])
        conductors = fill(conductors, sizing.MOST_SPDS)
        self._spds = fill(fittings.spd_count[nodes], np.maximum(conductors[inner], conductors[before]))
        self._resistivity = np.full(len(fittings.spd), np.nan)
        np.fmax.at(self._resistivity, nodes, np.fmax(steps.rho[inner, 0], steps.rho[before, 1]))
        self.alone = self._earths(forest.down(self._shield_ohms, restart=self._earthed))

    def earths(self, spd: BoolArray) -> ShieldEarths:
        """Return what SPDs at each node would cause and need, if working SPDs stand at the marked nodes too.

        `alone` holds the same without any other SPDs, which is the most that a node can need.
        """
        forest, at_spd = self._forest, spd[self._tail]
        if not (at_spd & (self._sharing > 0)).any():
            return self.alone
        # The way back falls into stretches, each of which starts at an earth or at SPDs. Ours: the conductors meet the
        # shield only at SPDs, so they are in parallel with a stretch as a whole, and only those count that run through.
        starts = self._earthed | at_spd
        first = forest.latest(starts)
        stretch = sizing.shared_resistance(
            forest.down(self._shield_ohms, restart=starts),
            forest.down(self._conductor_ohms, restart=starts),
            forest.down(self._sharing, np.minimum, starts) * at_spd[first],
        )
        # Each stretch that has ended at SPDs is counted at the step that starts there.
        ended = np.where(at_spd & ~self._earthed, stretch[forest.parent], 0.0)
        return self._earths(forest.down(ended, restart=self._earthed) + stretch)

    def _earths(self, way_back: FloatArray) -> ShieldEarths:
        """Apply (B.3) and (B.4), given ΣRi·Li [Ω] from the end of each step back to its earth, shape (steps,)."""
        path, exchange_earth = way_back[self._before], self._exchange_earth
        # Without a way back, (B.4) tends to the earth that carries the whole current at the breakdown voltage. A huge
        # resistance in place of an infinite one gives that limit.
        finite = np.minimum(path, 1e12)
        needed = sizing.shield_earth_resistance(exchange_earth + finite, self._weakest / finite, self._spds)
        voltage, resistance = np.full((2, len(self._resistivity)), np.nan)
        np.fmax.at(voltage, self._nodes, sizing.shield_voltage(exchange_earth + path, self._spds))
        np.fmin.at(resistance, self._nodes, needed)
        lacking = (resistance < np.inf) & ~(self._fittings.spd_earth <= resistance * _EARTH_ROUNDING)
        return ShieldEarths(voltage, resistance, self._resistivity, lacking)

    def without_lacking(self, spd: BoolArray, doubted: BoolArray) -> BoolArray:
        """Return the SPDs of `spd` that remain once those are left out that are `doubted` and lack an earth.

        A set that is left out takes no current off the shield, so that others may lack an earth in turn.
        """
        while (lost := spd & doubted & self.alone.lacking).any() and (lost := lost & self.earths(spd).lacking).any():
            spd = spd & ~lost
        return spd


def spds_that_work(fittings: Fittings, shields: Callable[[], Shields]) -> BoolArray:
    """Return whether each node has SPDs that count. Those on a shield whose earth is known to be too poor do not.

    `shields` is called only if some earth is known, since preparing them takes time.
    """
    is_known = fittings.spd & ~np.isnan(fittings.spd_earth)
    return shields().without_lacking(fittings.spd, is_known) if is_known.any() else fittings.spd
