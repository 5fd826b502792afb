"""The units of lightning and soil data, and which values are plausible in them."""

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

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
YEAR_DAYS = sum(MONTH_DAYS)
PER_YEAR = {  # how many of each unit's periods fill a year
    NgUnit.GROUND: 1,
    NgUnit.TOTAL: 1,
    NgUnit.GROUND_MONTHLY: 12,
    NgUnit.TOTAL_MONTHLY: 12,
    NgUnit.GROUND_DAILY: YEAR_DAYS,
    NgUnit.TOTAL_DAILY: YEAR_DAYS,
}
TOTAL_UNITS = (NgUnit.TOTAL, NgUnit.TOTAL_MONTHLY, NgUnit.TOTAL_DAILY)
# Ours: wide bounds on a whole network's typical value.
PLAUSIBLE_NG, PLAUSIBLE_RHO = (0.03, 50.0), (0.1, 50_000.0)


@dataclass(frozen=True)
class LightningUnit:
    """Turns lightning data into ground flashes per km² and year."""

    unit: NgUnit
    ground_fraction: float
    linear: bool

    @classmethod
    def chosen(cls, options: LightningUnitOptions) -> LightningUnit:
        """From the parameters."""
        return cls(options.ng_unit, options.ground_fraction, options.td_relation is TdRelation.LINEAR)

    def convert(self, raw: Any) -> FloatArray:
        """Ng; NaN for a negative value, or a filler such as 999."""
        known = np.where((floats(raw) >= 0) & (floats(raw) <= MOST_LIGHTNING), raw, np.nan)
        if self.unit == NgUnit.DAYS:
            return flash_density(known, linear=self.linear)
        share = self.ground_fraction if self.unit in TOTAL_UNITS else 1.0
        return floats(known * share * PER_YEAR[self.unit])

    def usable(self, converted: FloatArray) -> FloatArray:
        """Every Ng is."""
        return converted

    def days(self, ng: Any) -> FloatArray:
        """Td."""
        return thunderstorm_days(ng, linear=self.linear)

    @property
    def label(self) -> str:
        """As the dialog shows it."""
        return tr(parameter_of(LightningUnitOptions, "ng_unit").shown(self.unit))

    def check(self, typical: float, parameter: str, monitor: Monitor) -> None:
        """Warn if a source's typical raw value suggests another unit."""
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
    """Turns soil data into ohm metres."""

    unit: RhoUnit
    minimum: float

    @property
    def label(self) -> str:
        """As the dialog shows it."""
        return parameter_of(SoilOptions, "rho_unit").shown(self.unit)

    def convert(self, raw: Any) -> FloatArray:
        """ρ; NaN for a negative value, or for no conductivity at all."""
        raw = floats(raw)
        if self.unit == RhoUnit.OHM_M:
            return np.where(raw >= 0, raw, np.nan)
        return (1000.0 if self.unit == RhoUnit.MS_M else 1.0) / positive(raw)

    def usable(self, converted: FloatArray) -> FloatArray:
        """NaN under the least credible resistivity."""
        return np.where((converted >= self.minimum) & (converted > 0), converted, np.nan)

    def check(self, typical: float, parameter: str, monitor: Monitor) -> None:
        """Warn if a source's typical raw value suggests another unit."""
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
    hint = tr("The unit is likely {units}. ", units=tr(" or ").join(likely)) if likely else ""
    monitor.warn(
        "{parameter}: values of about {typical:.3g} mean {meaning}, which is implausible. {hint}Check {unit}.",
        parameter=parameter,
        typical=typical,
        meaning=meaning,
        hint=hint,
        unit=unit,
    )
