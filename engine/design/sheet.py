"""The design sheet: every value that the standards can give for one cable at one site.

`interface.algorithms.design.GROUPS` lists the values, each with its unit and its clause. The formulas in `standards`
work on arrays, so the sheet hands them tables of a single row.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import fill, floats, known
from ..interface.algorithms.design import DesignOptions, Premises
from ..io.values.units import LightningUnit
from ..messages import InputError, tr
from ..notes import Note, Notes
from ..standards import iec61663_2, induced, k47, lightning, losses, sheath, shield_wires, sizing
from ..standards.cable import FIBRE, Cable, Site
from ..standards.document import Document, Entry
from ..standards.editions import DOCUMENTS


class DesignSheet:
    """The design values of one cable under one document. Creating the sheet works them all out.

    Attributes:
        results: Each value by the name of its output. A value that cannot be given is None.
        reasons: Why each such value cannot be given, as a translated text.
        notes: The assumptions behind the values, as the notes of one row.
        current: The failure current Ia in kA, which is infinite for a metal-free cable.
    """

    def __init__(self, cable: Cable, document: Document, options: DesignOptions) -> None:
        self.cable, self.document, self.options = cable, document, options
        self.results: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}
        self.notes = Notes(1)
        self.rho, self.aerial = options.rho, bool(options.installation)
        given = (options.rho, options.height, known(options.earth_spacing), known(options.earth_resistance))
        self.site = Site(np.array([self.aerial]), *floats(given)[:, None])  # each column has one row
        unit = LightningUnit.chosen(options.unit)
        self.ng = float(unit.convert(known(self.options.ng)))
        self.days = float(unit.days(self.ng))
        # The order matters: a later group reads the results of the earlier ones.
        self.current = self._failure_current()
        self._loss()
        self._direct_flashes()
        self._wires()
        self._entry()
        self._induced(self._spds())

    def _put(self, name: str, value: Any, reason: str = "", *, applies: bool = True) -> float:
        """Record one result, and return it as a number for later formulas.

        `value` is a number or an array of one. If it is not finite, or if the result does not apply, None is recorded
        together with `reason`. The number returned is NaN if the result does not apply.
        """
        number = float(np.ravel(value)[0]) if applies else math.nan
        self.results[name] = number if math.isfinite(number) else None
        if not math.isfinite(number):
            self.reasons[name] = reason
        return number

    def _failure_current(self) -> float:
        """Record the failure current Ia, the terms behind it and p(Ia), and return Ia [kA]."""
        cable, site, notes = self.cable, self.site, self.notes
        notes.add(Note.EXAMPLE_CABLE, cable.example)
        floating = bool(site.floating[0])
        has_sheath = cable.shielded and cable.type != "B"  # type B has no metal in the core to break down to
        has_data = not math.isnan(cable.sheath_resistance + cable.withstand)
        current = sheath.sheath_current(cable, site, notes) if has_sheath else floats([math.nan])
        why = tr("needs R_ohm_km and Ub_kV in the catalogue") if has_sheath else tr("no sheath round metal in the core")
        if has_sheath and floating and not self.document.fibre:
            has_data, why = False, tr("K.47 has no formula for a sheath that is not earthed")
        self._put("IS_KA", current, why, applies=has_data)
        earth = fill(site.earth_resistance, sheath.rod_resistance(self.rho))
        radius = fill(floats(cable.radius), sheath.CABLE_RADIUS)  # mm
        effective = sheath.effective_resistivity(site.earth_spacing, earth, site.height, radius / 1000)
        self._put(
            "RHO_EFFECTIVE", effective, tr("only for an earthed aerial sheath"), applies=self.aerial and cable.shielded
        )
        flashover = sheath.flashover_current(current, self.rho)
        self._put(
            "J_KA",
            flashover,
            tr("only for aerial type C fibre, not earthed"),
            applies=floating and has_data and self.document.fibre,
        )
        terms = (
            {"no metal": floats([math.inf])} if cable.dielectric else self.document.failure_terms(cable, site, notes)
        )
        self.results["LIMITED_BY"] = least = min(terms, key=lambda name: terms[name][0])
        self._put("IA_KA", terms[least], tr("no flash damages a metal-free cable"))
        self._put("P_IA", self.document.currents.probability(terms[least]))
        return float(terms[least][0])

    def _loss(self) -> None:
        """Record the loss per damage δ, and the tolerable damages a year Fa."""
        usual = self.document.loss_aerial if self.aerial else self.document.loss_buried
        hours = self.options.repair_hours
        loss = self._put(
            "DELTA", usual if hours is None else losses.loss_per_damage(hours, self.options.share_affected)
        )
        too_high = Note.LIMIT_ABOVE_SUGGESTED if self.document.fibre else Note.LIMIT_TOO_HIGH
        self.notes.add(too_high, known(self.options.tolerable_risk) > self.document.limit)
        self._put("FA", losses.tolerable_frequency((self.options.tolerable_risk or self.document.limit), loss))

    def _direct_flashes(self) -> None:
        """Record the distance D, Fp and Rp, the longest line within the limit, and the separation of routes."""
        options, buried = self.options, tr("only for buried cable")
        distance = lightning.striking_distance(options.height) if self.aerial else lightning.arcing_distance(self.rho)
        self._put("D_M", distance)
        self._put("D_INTEGRAL_M", lightning.arcing_integral(self.rho), buried, applies=not self.aerial)
        damaging = 0.0 if self.cable.dielectric else lightning.arcing_integral(self.rho, self.current)
        self._put("D_DAMAGING_M", damaging, buried, applies=not self.aerial)
        if self.aerial and (limits := self.document.height_range):
            self.notes.add(Note.HEIGHT_RANGE, not limits[0] <= options.height <= limits[1])
        kd = losses.OperatorValues().damage_correction(self.document, self.aerial, shielded=self.cable.shielded)
        flashes = lightning.direct_flashes(distance, options.length, self.ng) * options.ke * kd
        fp = self._put("FP", flashes * self.results["P_IA"], tr("needs NG"))
        self._put("RP", fp * self.results["DELTA"], tr("needs NG"))
        longest = options.length * self.results["FA"] / fp if fp else math.inf
        self._put("SAFE_LENGTH_M", longest, tr("needs NG") if fp else tr("any length"))
        self._put("SEPARATION_M", k47.advised_separation(self.rho))

    def _wires(self) -> None:
        """Record η, Kp and the extension of shield wires, and the Kp of a change to the failure current."""
        options, currents = self.options, self.document.currents
        if options.sheath_radius is None:
            self.notes.add(Note.RADIUS_ASSUMED, math.isnan(self.cable.radius))
        # Radii are given in millimetres, and the formulas take metres.
        radius = (self.options.sheath_radius or float(fill(floats(self.cable.radius), sheath.CABLE_RADIUS))) / 1000
        wire = options.wire_radius / 1000
        eta = self._put("ETA", shield_wires.any_wires(_wire_positions(options, radius, wire), radius, wire))
        self.notes.add(Note.WIRES_USELESS, self.current == 0)
        metal = tr("no flash damages a metal-free cable")
        self._put(
            "KP_WIRES",
            currents.protection_factor(self.current, self.current / eta),
            metal,
            applies=not self.cable.dielectric,
        )
        depths, close = (options.cable_depth, options.wire_depth), tr("the wires lie too close for the formula")
        apart = abs(depths[0] - depths[1])
        self._put(
            "ETA_ONE_WIRE", shield_wires.one_wire(apart, radius, wire) if apart > radius + wire else math.nan, close
        )
        self._put("ETA_TWO_WIRES", shield_wires.two_wires(options.wire_spacing, depths, radius, wire), close)
        self._put("WIRE_EXTENSION_M", shield_wires.extension(self.rho))
        change = currents.protection_factor(self.current, known(self.options.new_ia))
        self._put("KP_CHANGE", change, tr("needs NEW_IA"), applies=options.new_ia is not None)

    def _path_resistance(self) -> float:
        """Return the resistance [Ω] along the whole cable's sheath, in parallel with the conductors that have SPDs.

        It is NaN for a cable without a shield.
        """
        cable, spds = self.cable, np.fmin(self.options.spd_count, self.cable.conductors)
        per_km = iec61663_2.shared_resistance(cable.sheath_resistance, iec61663_2.sharing_resistance(cable), spds)
        return float(per_km) * self.options.length / 1000 if cable.shielded else math.nan

    def _entry(self) -> None:
        """Record the flash to a structure that damages the cable, and the dimensions of a protected entry."""
        cable, options = self.cable, self.options
        least, most = sizing.protected_lengths(self.rho)
        length = options.entry_length or float(least)
        spds, duct = options.spd_count, known(options.duct_resistance)
        entry = Entry(  # the one cable is the whole line
            services=floats([options.services]),
            spds=floats([spds]),
            protected_length=floats([length]),
            duct_resistance=floats([duct]),
            line_length=floats([options.length]),
            earthed_length=floats([options.length]),
            line_resistance=floats([self._path_resistance()]),
            line_withstand=floats([cable.withstand]),
        )
        current = math.inf if cable.dielectric else self.document.entry_current(cable, self.site, entry, self.notes)
        self._put("ENTRY_IA_KA", current, tr("no flash damages a metal-free cable"))
        resistance = cable.sheath_resistance if cable.shielded else duct
        raised = k47.spd_sheath_current(
            cable.conductor_area, np.fmin(spds, cable.conductors), cable.conductor_resistance, resistance
        )
        needs = tr("needs SPD_COUNT, and Sc_mm2, Rc_ohm_km and R_ohm_km in the catalogue (or DUCT_RESISTANCE)")
        self._put("IS_SPDS_KA", raised, needs, applies=spds > 0)
        self._put("PROTECTED_MIN_M", least)
        self._put("PROTECTED_MAX_M", most)
        self._put("KP_ENTRY", sizing.short_entry_factor(options.entry_kp, length, self.rho))
        for name, metres in zip(
            ("ELECTRODE_VERTICAL_M", "ELECTRODE_HORIZONTAL_M"), sizing.electrode_lengths(length, self.rho)
        ):
            self._put(
                name,
                metres,
                tr("the entry is under half its least length, which 7.3 forbids"),
                applies=length >= float(least) / 2,
            )
        area = sizing.shield_area(
            length, options.metal_resistivity, known(self.options.shield_current), known(self.options.cover_withstand)
        )
        self._put("SHIELD_AREA_MM2", area, tr("needs SHIELD_CURRENT and COVER_WITHSTAND"))

    def _spds(self) -> float:
        """Record the SPDs' reach, their bonding and the earth that the shield needs, and return the voltage Uk [V].

        Uk is what the SPDs' current drops on its way along the shield to earth. It is NaN without SPDs.
        """
        cable, options, spds = self.cable, self.options, self.options.spd_count
        withstand = tr("needs Ub_kV or insulation in the catalogue")
        self._put("SPD_REACH_M", sizing.spd_reach(cable.withstand, options.sparkover, options.front_time), withstand)
        # The current is in kA. Without one from the user, it is the induced current of all the SPDs.
        current = self.options.spd_current or spds * sizing.INDUCED_CURRENT / 1000 or math.nan
        # By IEC 61663-2 7.2.2, the bonding conductor is also at least as thick as one pair of conductors together.
        least = np.fmax(sizing.SINGLE_BONDING_AREA, 2 * cable.conductor_area)
        self._put(
            "BONDING_AREA_MM2", np.maximum(sizing.bonding_area(current), least), tr("needs SPD_COUNT or SPD_CURRENT")
        )
        path = self.options.path_resistance or self._path_resistance()
        breakdown = 1000 * float(iec61663_2.breakdown_current(cable.withstand, path))  # in A
        if options.second_shield is not None:
            per_km, breakdown = sizing.double_shield(1000 * path / options.length, breakdown, options.second_shield)
            path = per_km * options.length / 1000
        needs = tr("needs PATH_RESISTANCE, or R_ohm_km in the catalogue")
        total = self._put("RT_OHM", options.exchange_earth + path, needs)
        needs = needs if spds else tr("needs SPD_COUNT")
        voltage = self._put("SHIELD_VOLTAGE_V", sizing.shield_voltage(total, spds), needs, applies=spds > 0)
        reason = needs if math.isnan(voltage) else withstand if math.isnan(breakdown) else tr("no earth is needed")
        self._put("SHIELD_EARTH_OHM", sizing.shield_earth_resistance(total, breakdown, spds), reason)
        return voltage

    def _induced(self, voltage: float) -> None:
        """Record the damage from induced surges at one point, without and with earthed SPDs. `voltage` is Uk [V]."""
        cable, options = self.cable, self.options
        constants = induced.EXCHANGE_CONSTANTS if options.point is Premises.EXCHANGE else induced.TERMINATION_CONSTANTS
        a = constants[options.severity]
        ks = float(fill(induced.shielding_factor(cable.sheath_resistance), 1.0)) if cable.shielded else 1.0
        metallic, pairs = tr("only for metallic pairs"), cable.has_pairs
        self._put("KS", ks, metallic, applies=pairs)
        length = self._put(
            "LC_M",
            induced.conventional_length(options.length, options.ke, ks, self.aerial),
            metallic,
            applies=pairs,
        )
        exposure = float(induced.exposure(self.days, self.rho, length))
        b = self._put("B_INDUCED", induced.damage_coefficient(a, options.withstand))
        reason = tr("needs NG") if pairs else metallic
        self._put("FPI", b * exposure, reason)
        if not math.isnan(exposure):
            reason = self.reasons.get("SHIELD_VOLTAGE_V") or tr("Uk exceeds the withstand voltage")
        self._put(
            "FPI_EARTHED_SPD", float(induced.damage_coefficient(a, options.withstand, voltage)) * exposure, reason
        )


def design_sheet(cable: Cable, options: DesignOptions) -> DesignSheet:
    """Work out the design sheet of a cable, under the document for its medium.

    A hybrid cable has two documents, and takes the one under which direct flashes give it the higher load.

    Args:
        cable: The cable's row of the catalogue.
        options: The site, the family of standards, and the protection that is to be sized.

    Raises:
        InputError: The positions of the shield wires cannot be read, or a wire touches the cable or another wire.
    """
    media = (False, True) if cable.hybrid else (cable.medium == FIBRE,)
    sheets = [DesignSheet(cable, DOCUMENTS[int(options.standard.document(fibre))], options) for fibre in media]
    # The documents are compared at Ng = 1 and Ke = 1, because the user's own values may be unset or 0.
    trials = [DesignSheet(cable, each.document, replace(options, ng=1.0, ke=1.0)).results for each in sheets]
    sheet = sheets[int(np.argmax([each["FP"] / each["FA"] for each in trials]))]
    sheet.notes.add(Note.HYBRID, cable.hybrid)
    return sheet


def _wire_positions(options: DesignOptions, radius: float, wire: float) -> list[tuple[float, float]]:
    """Return each shield wire's offset [m] from the cable's axis, from `WIRE_POSITIONS` or else on a circle.

    `radius` and `wire` are the radii of the sheath and of a wire, in metres.
    """
    text, count = options.wire_positions, options.wires
    positions = shield_wires.on_circle(count, options.wire_distance, options.wire_angle or 360 / count)
    if text is not None:
        try:
            # Semicolons separate the pairs. If spaces separate a pair's two numbers, a comma inside a number is a
            # decimal mark. Otherwise the comma separates them.
            pairs = [
                re.split(r",?\s+" if re.search(r"\S\s+\S", pair) else ",", pair.strip())
                for pair in text.split(";")
                if pair.strip()
            ]
            positions = [(float(x.replace(",", ".")), float(y.replace(",", "."))) for x, y in pairs]
        except ValueError:
            positions = []
        if not 0 < len(positions) <= 64 or not np.isfinite(positions).all():
            raise InputError(
                "WIRE_POSITIONS: '{text}' cannot be read. Give up to 64 pairs of metres, as in -0.2 0.2; 0.2 0.2.",
                text=text,
            )
    points = np.array(positions)
    # The distance between each two wires.
    between = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    if (np.hypot(*points.T) <= radius + wire).any() or (between <= 2 * wire).any():
        raise InputError(
            "The shield wires touch the cable or each other. Check WIRE_DISTANCE, "
            "WIRE_ANGLE or WIRE_POSITIONS: distances are in metres, and radii in millimetres."
        )
    return positions
