"""The units of lightning and soil data, and which values are plausible in them.

A *raw* value is one in the unit that NG_UNIT or RHO_UNIT names. `LightningUnit` converts raw values to the ground flash
density Ng, and `SoilUnit` converts them to the resistivity ρ. The two offer the same `convert`, `usable`, `check` and
`label`, so that `survey/quantities.py` can treat both quantities alike. A source's own unit is first brought to the raw
one by `map_units.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import FloatArray, floats, positive
from ...interface.declaring import parameter_of
from ...interface.groups.map_data import MOST_LIGHTNING, LightningUnitOptions, NgUnit, RhoUnit, SoilOptions, TdRelation
from ...languages import local_marks
from ...messages import Monitor, tr
from ...standards.lightning import flash_density, thunderstorm_days
from .unit_words import YEAR_DAYS

PER_YEAR = {  # how many of each unit's periods fill a year
    NgUnit.GROUND: 1,
    NgUnit.TOTAL: 1,
    NgUnit.GROUND_MONTHLY: 12,
    NgUnit.TOTAL_MONTHLY: 12,
    NgUnit.GROUND_DAILY: YEAR_DAYS,
    NgUnit.TOTAL_DAILY: YEAR_DAYS,
}
# The units that count flashes within clouds as well as those to ground.
TOTAL_UNITS = (NgUnit.TOTAL, NgUnit.TOTAL_MONTHLY, NgUnit.TOTAL_DAILY)
# Ours: wide bounds on a whole network's typical value, in ground flashes per km² and year, and in Ω·m.
PLAUSIBLE_NG, PLAUSIBLE_RHO = (0.03, 50.0), (0.1, 50_000.0)


@dataclass(frozen=True)
class LightningUnit:
    """The unit of the user's lightning data, which converts it to ground flashes per km² and year."""

    unit: NgUnit
    ground_fraction: float  # the share of total flashes that strike the ground
    linear: bool  # whether Ng is proportional to thunderstorm days, instead of following the power law

    @classmethod
    def chosen(cls, options: LightningUnitOptions) -> LightningUnit:
        """Return the unit that the options describe."""
        return cls(options.ng_unit, options.ground_fraction, options.td_relation is TdRelation.LINEAR)

    def convert(self, raw: Any) -> FloatArray:
        """Return raw values as Ng, in the same shape. A negative value, or a filler such as 999, gives NaN."""
        known = np.where((floats(raw) >= 0) & (floats(raw) <= MOST_LIGHTNING), raw, np.nan)
        if self.unit == NgUnit.DAYS:
            return flash_density(known, linear=self.linear)
        share = self.ground_fraction if self.unit in TOTAL_UNITS else 1.0
        return floats(known * share * PER_YEAR[self.unit])

    def usable(self, converted: FloatArray) -> FloatArray:
        """Return the values unchanged: unlike a resistivity, no Ng is too low to be believed."""
        return converted

    def days(self, ng: Any) -> FloatArray:
        """Return the thunderstorm days a year, Td, that correspond to a flash density Ng."""
        return thunderstorm_days(ng, linear=self.linear)

    @property
    def label(self) -> str:
        """The unit's name as the dialog shows it, translated."""
        return tr(parameter_of(LightningUnitOptions, "ng_unit").shown(self.unit))

    def check(self, typical: float, parameter: str, monitor: Monitor) -> None:
        """Warn if a source's typical raw value gives an implausible Ng, and name the units that are more likely."""
        ng, names = float(self.convert(typical)), list(parameter_of(LightningUnitOptions, "ng_unit").options.values())
        if PLAUSIBLE_NG[0] <= ng <= PLAUSIBLE_NG[1] and not (self.unit == NgUnit.DAYS and typical > YEAR_DAYS):
            return
        if ng < PLAUSIBLE_NG[0]:
            likely = (NgUnit.GROUND_DAILY, NgUnit.TOTAL_DAILY)
        else:
            likely = (
                (NgUnit.GROUND, NgUnit.TOTAL)
                if PER_YEAR.get(self.unit, 1) > 1 and typical < 30
                else (NgUnit.DAYS, NgUnit.TOTAL)
            )
        others = [tr(names[unit]) for unit in likely if unit != self.unit]
        _warn(monitor, parameter, typical, "Ng = " + local_marks(f"{ng:.3g}"), "NG_UNIT", others)


@dataclass(frozen=True)
class SoilUnit:
    """The unit of the user's soil data, a resistivity or a conductivity, which converts it to Ω·m."""

    unit: RhoUnit
    minimum: float  # Ω·m: the least resistivity that is believed, RHO_MINIMUM

    @property
    def label(self) -> str:
        """The unit's name as the dialog shows it."""
        return parameter_of(SoilOptions, "rho_unit").shown(self.unit)

    def convert(self, raw: Any) -> FloatArray:
        """Return raw values as ρ in Ω·m, in the same shape. A negative value, or a conductivity of 0, gives NaN."""
        raw = floats(raw)
        if self.unit == RhoUnit.OHM_M:
            return np.where(raw >= 0, raw, np.nan)
        return (1000.0 if self.unit == RhoUnit.MS_M else 1.0) / positive(raw)

    def usable(self, converted: FloatArray) -> FloatArray:
        """Return resistivities in Ω·m, with NaN in place of 0 and of any under `minimum`.

        Such a value is no data. Otherwise a raster's sea cell would make a coastal town look safe.
        """
        return np.where((converted >= self.minimum) & (converted > 0), converted, np.nan)

    def check(self, typical: float, parameter: str, monitor: Monitor) -> None:
        """Warn if a source's typical raw value gives an implausible ρ, and name the unit that is more likely."""
        rho = float(self.convert(typical))
        if not PLAUSIBLE_RHO[0] <= rho <= PLAUSIBLE_RHO[1]:
            names = list(parameter_of(SoilOptions, "rho_unit").options.values())
            likely = RhoUnit.S_M if typical < 1 else RhoUnit.OHM_M if typical > 30 else RhoUnit.MS_M
            _warn(
                monitor,
                parameter,
                typical,
                local_marks(f"ρ = {rho:.3g} Ω·m"),
                "RHO_UNIT",
                [names[likely]] * (likely != self.unit),
            )


def _warn(monitor: Monitor, parameter: str, typical: float, meaning: str, unit: str, likely: list[str]) -> None:
    """Warn of an implausible value. `meaning` shows it converted, and `unit` names the parameter to check."""
    hint = tr("The unit is likely {units}. ", units=tr(" or ").join(likely)) if likely else ""
    monitor.warn(
        "{parameter}: values of about {typical:.3g} mean {meaning}, which is implausible. {hint}Check {unit}.",
        parameter=parameter,
        typical=typical,
        meaning=meaning,
        hint=hint,
        unit=unit,
    )
