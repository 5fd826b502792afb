"""The options by which an operator replaces the standards' limit, losses and Kd."""

from __future__ import annotations

from dataclasses import dataclass

from ...standards.losses import OperatorValues
from ..declaring import number


@dataclass(frozen=True)
class OperatorOptions(OperatorValues):
    """The fields of `OperatorValues`, declared as parameters. The formulas take this group as it is."""

    tolerable_risk: float | None = number(
        "Tolerable risk Rt", "The limit on a line's Rp. Unset: 0.001 metallic, 0.0001 fibre.", most=1
    )
    loss_aerial: float | None = number("Loss per damage δ, aerial", "Unset: 0.0021 metallic, 0.001 fibre.", most=1)
    loss_buried: float | None = number("Loss per damage δ, buried", "Unset: 0.0031 metallic, 0.001 fibre.", most=1)
    loss_structure: float | None = number(
        "Loss per damage δ, structure", "Unset: 0.0031 metallic, 0.001 fibre.", most=1
    )
    kd: float | None = number("Damage correction Kd, buried", "Unset: 1 for shielded metallic cable, else 2.5.")
    tolerable_metallic: float | None = number(
        "Tolerable risk Rt, metallic", "The limit for metallic cable alone. It comes before TOLERABLE_RISK.", most=1
    )
    tolerable_fibre: float | None = number(
        "Tolerable risk Rt, fibre", "The limit for fibre alone. It comes before TOLERABLE_RISK.", most=1
    )
