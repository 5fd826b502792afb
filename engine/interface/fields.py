"""The fields of every output layer, with the alias and the help that users see.

Each tuple lists one layer's fields, or a part of them. `results` fills them with values, and docs/reference.md is
generated from `LAYERS`. A name has at most ten characters, so that a Shapefile can hold it. The exceptions are the
jobs' `hours_saved` and `damages_saved`, which a Shapefile gets as `hours_save` and `damages_sa`. Released names are a
promise to scripts and models, so fields are only ever added.
"""

from __future__ import annotations

from dataclasses import dataclass

REAL, INTEGER, TEXT = "real", "integer", "text"


@dataclass(frozen=True)
class Field:
    """The declaration of one field of an output layer."""

    name: str
    alias: str  # the heading that users see, which includes the unit
    help: str
    type: str = REAL  # `REAL`, `INTEGER` or `TEXT`


# Fields that several layers share.
_LINE = Field(
    "line",
    "Route",
    "The route's value of LINE_FIELD, else its feature's id. Without tracing, routes that share it form one line.",
    TEXT,
)
_NAME = Field("name", "Line", "The name that people know the line by, from its ends and its routes' names.", TEXT)
_SOURCE = Field("src_fid", "Source feature", "The id of the route feature.", INTEGER)
_SECTION = Field("section", "Section", "Counted from 1 along the routes that share a value of line.", INTEGER)
_MEASURE = Field("measure", "Measure", "As the cost table names it.", TEXT)
_PROVISIONAL = Field(
    "provisory", "Provisional", "1 for a new device at a place where Keraunic itself opened a ring, else 0.", INTEGER
)
_JOB = Field("job", "Job", "The job that builds it, in a study. NULL where there is nothing to build.", INTEGER)
_LENGTH = Field("length_m", "Length (m)", "On the ellipsoid.")
_METHOD = Field("method", "Document applied", "K.47, K.25, IEC 61663-1 or IEC 61663-2.", TEXT)
_CABLE = Field("cable", "Cable", "Its catalogue name.", TEXT)
_PROTECTION = Field("protection", "Protection", "Measures in place, separated by semicolons.", TEXT)
_NG = Field("Ng", "Ground flash density (/km²/yr)", "In this unit, whatever the source's.")
_RHO = Field("rho", "Soil resistivity (Ω·m)", "In this unit, whatever the source's.")
_KE = Field("Ke", "Environmental factor Ke", "1 in open country, less among buildings.")
_CE = Field("Ce", "Location factor Ce", "2 on a hilltop, and less than 1 for aerial cable among trees or buildings.")
_IA = Field("Ia_kA", "Failure current (kA)", "The weakest flash that does damage.")
_P = Field("p_Ia", "Share of flashes above Ia", "p(Ia).")
_KP = Field("Kp", "Protection factor Kp", "Damage with protection over damage without.")
_FP = Field("Fp", "Damage frequency Fp (/yr)", "Nd × p_Ia × Kp.")
_DELTA = Field("delta", "Loss per damage δ (yr)", "Outage time, weighted by the share of users affected.")
_RP = Field("Rp", "Risk Rp (share of the year)", "Fp × delta.")
_RT = Field("Rt", "Tolerable risk Rt (share of the year)", "The limit for a whole line.")
_LINE_LOAD = Field(
    "line_load",
    "Line's risk (× limit)",
    "Σ Rp / Rt over the line and its structures, in its worse medium. It passes up to 1.",
)
_VERDICT = Field(
    "verdict", "Line's verdict", "pass, protect or incomplete. Without tracing, on direct flashes only.", TEXT
)
_OWN_NOTE = Field("note", "Note", "The engineer's own words, from the decision.", TEXT)
NOTES = Field("notes", "Notes", "Assumptions and gaps, separated by semicolons.", TEXT)

# The sections layer is made of the next five tuples, which `SECTIONS` joins. This one holds every section's inputs.
SECTION_INPUTS = (
    _LINE,
    _SOURCE,
    _SECTION,
    Field("from_m", "From (m)", "Along the source feature."),
    Field("to_m", "To (m)", "Along the source feature."),
    _LENGTH,
    _METHOD,
    Field("install", "Installation", "buried, aerial, radio or submarine.", TEXT),
    _CABLE,
    Field("height_m", "Height (m)", "Of aerial cable."),
    Field("earth_m", "Earth spacing (m)", "NULL where the sheath is not earthed."),
    Field("earth_ohm", "Earth resistance (Ω)", "NULL for that of a 2.4 m rod."),
    _PROTECTION,
    _NG,
    Field("Td", "Thunderstorm days (/yr)", "From Ng. Induced surges use it."),
    _RHO,
    Field("env", "Environment", "rural, suburban, urban, urban_tall, hilltop, or wooded (aerial cable only).", TEXT),
    Field("floors", "Mean floors nearby", "Weighted by footprint area. NULL without footprints."),
    Field("occupancy", "Occupancy (0 to 1)", "How fully built the surroundings are."),
    _KE,
    _CE,
)
# Further inputs of hybrid cable, which is judged under two documents.
HYBRID_INPUTS = (
    Field("Ke_alt", "Ke under the other document", "Only in layers with hybrid cable, which is assessed both ways."),
    Field("Ce_alt", "Ce under the other document", "Only in layers with hybrid cable."),
)
# Further inputs of routes that are both aerial and buried.
MIXED_INPUTS = (
    Field(
        "air_m",
        "Height of the aerial share (m)",
        "Only in layers with routes that are both aerial and buried. Empty it to settle a section as install says.",
    ),
    Field("Ce_air", "Ce of the aerial share", "Only in layers with such routes."),
    Field("Ce_air_alt", "Ce of the aerial share under the other document", "Only where such a route is hybrid."),
)
OWN_LIMIT = Field("Rt_own", "The route's own tolerable risk", "Only with TOLERABLE_FIELD. It comes before the others.")
# A section's results, which follow from its inputs.
SECTION_RESULTS = (
    Field("D_m", "Striking or arcing distance (m)", "To each side. 0 where no flash can do damage."),
    Field("Kd", "Damage correction Kd", "1 for aerial cable."),
    Field("Nd", "Direct flashes (/yr)", "2 × D_m × length_m × Ng × Ke × Ce × Kd / 10⁶."),
    _IA,
    _P,
    _KP,
    _FP,
    _DELTA,
    _RP,
    _RT,
    Field("Fp_km", "Damage frequency (/km/yr)", "Fp per kilometre."),
    Field("Rp_km", "Risk (/km)", "Rp per kilometre."),
    Field("load_km", "Risk (× limit per km)", "Rp_km / Rt. At 1, one kilometre uses up the line's whole limit."),
    Field("risk_class", "Risk class", "By load_km: very_low, low, medium, high, very_high or unknown.", TEXT),
    _LINE_LOAD,
    _VERDICT,
    NOTES,
)
# What a later algorithm needs in order to read the stored sections back in.
RECORD = (
    Field("settings", "Settings", "The format's version and the run's settings, which later algorithms inherit.", TEXT),
    Field("cable_spec", "Cable's values", "Its catalogue row. Only in layers with cables of your own.", TEXT),
    Field("enters", "Structures entered", "Their ids. Only in layers with structures. Empty it to drop them.", TEXT),
    Field("enters_in", "Where the structures are", "The mark and the place of the structures layer.", TEXT),
    Field("checksum", "Checksum", "Shows later algorithms which values were edited by hand.", INTEGER),
)
SETTINGS, CHECKSUM = RECORD[0], RECORD[-1]
ENTRY = Field("entry_plan", "Measures at structures", "Planned for, or built at, the structures that it enters.", TEXT)
# The fields that a protection plan has after those of the sections.
PLAN = (
    Field("measure", "Measure", "What to build here; NULL for nothing.", TEXT),
    ENTRY,
    Field("rods", "Rods in each earth", "How many rods of 2.4 m a planned earth takes in this soil.", INTEGER),
    Field("cost", "Cost", "Of this section, its wire extensions, its devices and its entries."),
    Field("Fp_before", "Fp before (/yr)", "Without the plan."),
    Field("Rp_before", "Rp before (share of the year)", "Without the plan."),
    Field("load_was", "Line's risk before (× limit)", "Without the plan."),
    Field("verd_was", "Line's verdict before", "Without the plan.", TEXT),
    Field(
        "run_was",
        "Run before",
        "A number for its cable and installation, and its medium. Lines are found on this.",
        TEXT,
    ),
    Field("own_was", "Section's risk before (× limit)", "Decides between ways of equal length."),
    Field("line_cost", "Route's cost", "Of the plan for all rows with this `line`."),
    Field(
        "line_bound",
        "Lower bound on the route's cost",
        "No plan that gets the line as far can cost less. NULL in a study.",
    ),
)
STUDY_PLAN = (*PLAN, _JOB)  # `protect` has no jobs, and leaves that name to a field of the user's
# One row for each feature of the user's route layer.
ROUTES = (
    _LINE,
    _LENGTH,
    Field("gap_m", "Length without a result (m)", "Where an input is missing."),
    Field("Fp", "Damage frequency Fp (/yr)", "Of this feature's cable, gaps left out."),
    Field("Rp", "Risk Rp (share of the year)", "Of this feature's cable, gaps left out."),
    Field("line_Fp", "Line's Fp (/yr)", "With its structures."),
    Field("line_Rp", "Line's Rp (share of the year)", "With its structures."),
    _LINE_LOAD,
    Field("mtbf_yr", "Mean time between damages (yr)", "1 / line_Fp. NULL with gaps, or without risk."),
    _VERDICT,
    NOTES,
    _SOURCE,
)
# One row for each structure and each line that enters it.
STRUCTURES = (
    _LINE,
    Field("section", "Entry section", "The line's section that enters.", INTEGER),
    Field("struct_id", "Structure", "The id of the structure feature.", INTEGER),
    _SOURCE,
    Field("at_m", "Entry at (m)", "Along the source feature."),
    Field("also_at", "Other entries", "The line's other ends here, as src_fid@metres. The row shows the worst.", TEXT),
    _METHOD,
    _CABLE,
    Field("height_m", "Height (m)", "Of the structure."),
    Field("area_m2", "Footprint (m²)", "Of its convex hull."),
    Field("perim_m", "Perimeter (m)", "Of its convex hull."),
    _NG,
    _RHO,
    _CE,
    Field("services", "Services entering", "They share the current."),
    _PROTECTION,
    Field("prot_m", "Protected length (m)", "Of the entry."),
    Field("duct_R", "Duct resistance (Ω/km)", "NULL without a metal duct."),
    Field("spds", "Conductors with an SPD", "0 without."),
    Field("measure", "Planned measure", "What a plan adds here.", TEXT),
    Field("Ad_km2", "Collection area (km²)", "(area_m2 + 3 h perim_m + 9 π h²) / 10⁶."),
    Field("Nd", "Direct flashes (/yr)", "Ng × Ad_km2 × Ce."),
    _IA,
    _P,
    _KP,
    _FP,
    _DELTA,
    _RP,
    _RT,
    Field("load", "Risk (× limit)", "Rp / Rt."),
    Field("Rp_alone", "Risk on its route alone", "Only where lines are traced. Rp as assess would give it."),
    NOTES,
    SETTINGS,
    CHECKSUM,
)
# One row for each transition point.
POINTS = (
    Field("line", "Worst line's last route", "The field line of the line on which this point fares worst.", TEXT),
    Field("point", "Transition point", "TE, TS, TM, T1, T2a, T2p or T3, with + for the far side.", TEXT),
    Field("at_m", "From the line's start (m)", "Along the traced line."),
    Field("Lc_m", "Conventional length (m)", "Σ Ke × Ks × Ki × length over what the point sees."),
    Field("b", "Coefficient b", "Fpi = b × Kp × Σ Td √ρ Lc."),
    _KP,
    Field("Fpi", "Induced damages (/yr)", "With existing SPDs."),
    _DELTA,
    Field("Rpi", "Induced risk (share of the year)", "Fpi × delta."),
    Field("load", "Rpi + Rps (× limit)", "Criterion (10). It passes up to 1."),
    Field("verdict", "Verdict", "pass, protect or incomplete.", TEXT),
    Field("spd", "SPDs", "existing; add, where they are needed; insufficient, where they are not enough.", TEXT),
    Field("Uk_V", "Voltage on the shield (V)", "That SPDs here cause without an earth. NULL if no shield leads back."),
    Field(
        "earth_ohm", "Earth needed (Ω)", "The most that the shield's earth may have, by (B.4). NULL if none is needed."
    ),
    Field("rods", "Earth rods", "How many rods of 2.4 m reach it in this soil. NULL if 200 do not.", INTEGER),
    NOTES,
)
# One row for each line that was traced through the network.
TRACED_LINES = (
    Field("line", "Last route", "The field line of its last route, numbered where several lines end on one.", TEXT),
    Field("exchange", "Exchange", "The id of the exchange that it starts from.", INTEGER),
    Field("exch_name", "Exchange's name", "From a field called name. NULL without one.", TEXT),
    Field("length_m", "Length (m)", "From its start to its end."),
    Field("Rpd", "Risk from direct flashes", "Along the whole line."),
    Field("Rps", "Risk from structures", "Each structure counts once."),
    Field("Rpi", "Risk from induced surges", "At its worst point. 0 for fibre."),
    Field("load", "Risk (× limit)", "The higher of criteria (10) and (11). It passes up to 1."),
    Field(
        "outage_h", "Expected outage (h/yr)", "8760 × (max(Rpi, Rpd) + Rps), less what a standby saves. NULL with gaps."
    ),
    Field("verdict", "Verdict", "pass, protect or incomplete.", TEXT),
    Field("governs", "Largest risk", "direct, structures or induced. NULL without any risk.", TEXT),
    Field("with_spds", "Verdict with the marked SPDs", "pass, protect or incomplete.", TEXT),
    Field("load_low", "Risk at the low end (× limit)", "In a study, within NG_FACTOR and RHO_FACTOR."),
    Field("load_high", "Risk at the high end (× limit)", "In a study, within NG_FACTOR and RHO_FACTOR."),
    Field("hinges_on", "Verdict hinges on", "lightning, soil or both. NULL where it holds over the range.", TEXT),
    Field("load_plan", "Risk with the plan (× limit)", "In a study with a plan."),
    Field("verd_plan", "Verdict with the plan", "In a study with a plan.", TEXT),
    NOTES,
    Field("medium", "Medium that governs", "metallic or fibre. Each is summed apart, and load is the larger.", TEXT),
    Field("load_alone", "Risk without a standby (× limit)", "Equal to load, unless the line has a standby way."),
    Field("standby_m", "Length of the standby (m)", "With STANDBY. NULL for a line that has no other way."),
    Field("way", "Way", "In a study, its number in the package's ways.", INTEGER),
    Field("way_plan", "Way with the plan", "In a study with a plan.", INTEGER),
    _NAME,
    Field(
        "why",
        "Risk that fails it",
        "direct, structures or induced. A second follows a + if the first alone would pass. NULL unless it fails.",
        TEXT,
    ),
    Field("why_point", "Point that fails", "The line's worst transition point, if induced surges govern.", TEXT),
    Field(
        "why_at_m",
        "Place that fails (m)",
        "From the line's start to that point, the worst structure, or the worst section if one stands out.",
    ),
    Field("why_cable", "Cable to blame", "The one that causes most of the risk, or enters that structure.", TEXT),
    Field(
        "why_laid",
        "Its installation",
        "buried, aerial or mixed; trench if most is taken over from a worse cable that is cut at the same place.",
        TEXT,
    ),
    Field("why_m", "Its length (m)", "As far as it adds to the risk. NULL for a structure."),
    Field("why_share", "Its share of the risk", "Of load, from 0 to 1. For a structure, that structure's share."),
)
# The cable, structures and points along the traced lines, in a study's package. What lines share is stored once, with
# the range of the ways that run through it.
WAYS = (
    Field("kind", "Kind", "cable, structure, point, cut or end. Only today's cable has a geometry.", TEXT),
    Field("first_way", "First way", "The row is on each line whose way or way_plan is at least this.", INTEGER),
    Field("last_way", "Last way", "And at most this.", INTEGER),
    Field("at_m", "From the line's start (m)", "To where the row begins."),
    _LENGTH,
    Field("reversed", "Reversed", "1 where the lines run against the geometry.", INTEGER),
    Field("load_km", "Risk (× limit per km)", "Of cable."),
    Field("load", "Risk (× limit)", "What structures add here; or a transition point's, on its worst line."),
    Field("point", "Transition point", "Its name.", TEXT),
    _NG,
    _RHO,
    _KE,
    _CE,
    Field("Rp_metal", "Risk on metallic cable", "What the row adds to that sum, without any standby."),
    Field("Rp_fibre", "Risk on fibre", "What the row adds to that sum, without any standby."),
    Field("medium", "Medium that is drawn", "At a line's end: metallic or fibre, whichever its profile sums.", TEXT),
    Field("Rt", "Tolerable risk Rt (share of the year)", "At a line's end: its lowest limit in that medium."),
    Field("cable", "Installation and cable", "Of today's cable, with a space between, such as aerial lead.", TEXT),
)
# The cable that reaches no exchange.
UNREACHED = (
    _LINE,
    _SOURCE,
    _SECTION,
    _LENGTH,
    Field("reason", "Reason", "no_exchange.", TEXT),
)
# The stretches where a working route and its standby are at risk together, or too close.
REDUNDANCY = (
    _LINE,
    _SECTION,
    Field("line2", "Standby route", "Of the nearest standby section.", TEXT),
    Field("section2", "Standby section", "The nearest that a flash can damage.", INTEGER),
    _LENGTH,
    Field("finding", "Finding", "joint (one flash reaches both), too_close, or unknown.", TEXT),
    Field("sep_m", "Least separation (m)", "Between the two routes."),
    Field("advised_m", "Advised separation (m)", "K.47 7.6."),
    Field("strip_m", "Common strip (m)", "Its mean width: D1 + D2 − separation."),
    _NG,
    Field("Ke", "Environmental factor Ke × Ce", "The higher of the two routes'."),
    Field("Ia_kA", "Failure current (kA)", "The higher of the two routes'."),
    Field("p_2Ia", "Share of flashes above 2 Ia", "p(2 Ia)."),
    Field("Fp", "Joint damages (/yr)", "strip_m × length_m × Ng × Ke × p_2Ia / 10⁶."),
    NOTES,
)
# A plan's bill of quantities.
BILL = (
    _LINE,
    _MEASURE,
    Field("runs", "Runs", "Separate stretches, or entries.", INTEGER),
    Field("quantity", "Quantity", "Extensions included."),
    Field("unit", "Unit", "m or each.", TEXT),
    Field("extra_m", "Of which extensions (m)", "5√ρ past each end of a run of shield wire."),
    Field("unit_cost", "Unit cost", "From the cost table."),
    Field("cost", "Cost", "quantity × unit_cost."),
)
# One row for each place in the network that needs the user's attention.
FINDINGS = (
    Field(
        "finding",
        "Finding",
        "cannot_pass, decision, budget, exchange_off, unknown_cable, gap, near_miss, unreached, fork, missing_data, "
        "namesake, large_earth, spd_earth, shared_cable or ring.",
        TEXT,
    ),
    Field("detail", "What was found", "In words.", TEXT),
    Field("remedy", "What to do", "In words.", TEXT),
    _LINE,
    _SOURCE,
    Field("length_m", "Cable concerned (m)", "NULL where the finding is one place."),
    Field("gap_m", "Distance (m)", "Across a gap, from an exchange to the cable, or to a namesake."),
    Field("accepted", "Accepted", "1 if a decision says that the finding is known, else 0.", INTEGER),
    _OWN_NOTE,
)
# One row for each decision that a study was given, along the cable or at a site.
DECISIONS = (
    Field("action", "Action", "built, force, forbid, open or accept.", TEXT),
    _MEASURE,
    _OWN_NOTE,
    Field("feature", "Feature", "Its id in the layer of decisions.", INTEGER),
    Field("length_m", "Cable taken (m)", "NULL at a site."),
    Field("problem", "Problem", "Why it was not followed in full. NULL if it was.", TEXT),
)
# One row for each line of two studies, matched by place.
COMPARED = (
    Field("line", "Last route", "As the second study calls it, or the first if it is gone.", TEXT),
    _NAME,
    Field("change", "Change", "better, worse, same, new or gone, by today's load.", TEXT),
    Field("load_a", "Risk in the first study (× limit)", "Today. NULL for a new line."),
    Field("load_b", "Risk in the second study (× limit)", "Today. NULL for a line that is gone."),
    Field("verdict_a", "Verdict in the first study", "pass, protect or incomplete.", TEXT),
    Field("verdict_b", "Verdict in the second study", "pass, protect or incomplete.", TEXT),
    Field("plan_a", "Risk with the first plan (× limit)", "NULL without a plan."),
    Field("plan_b", "Risk with the second plan (× limit)", "NULL without a plan."),
    Field("length_m", "Length (m)", "From its start to its end."),
)
# The places where a measurement of the soil would settle most.
SOUNDINGS = (
    Field("rank", "Rank", "1 is the best place. NULL for a point that was measured before.", INTEGER),
    Field("measured", "Measured value", "For you to fill in, in RHO_UNIT."),
    Field("verdicts", "Verdicts at stake", "Each line in doubt counts by the share of its doubt that is in reach."),
    Field("cost", "Cost at stake", "Of the plan's works in reach. NULL without a plan."),
    _LINE,
    Field("rho_taken", "Resistivity taken (Ω·m)", "By this run. NULL where it had none."),
)
# What a plan costs at both ends of the range of the inputs.
COST_RANGE = (
    Field("cost_low", "Cost at the low end", "Of a plan for less lightning and lower resistivity."),
    Field("cost_high", "Cost at the high end", "Of a plan for more lightning and higher resistivity."),
)
# The settings with which a study's package was made.
RUN_SETTINGS = (
    Field("name", "Name", "A parameter's name; or algorithm, version or date.", TEXT),
    Field("label", "Setting", "As the dialog calls it.", TEXT),
    Field("value", "Value", "As the run took it. For a layer, where it was.", TEXT),
    Field("set_by", "Set by", "user, default, or run for the first three rows.", TEXT),
)
# One row for each device that a plan fits, or that is there already.
DEVICES = (
    Field("device", "Device", "spd, converter, earth or entry.", TEXT),
    _MEASURE,
    Field(
        "reason",
        "Reason",
        "surges, entry, fibre, support_wire, earth_sheath, forced, or existing for what is there already.",
        TEXT,
    ),
    Field("quantity", "Quantity", "Sets, converters, rods, or metres of entry."),
    Field("cost", "Cost", "0 for what is there already."),
    _LINE,
    _SOURCE,
    Field("at_m", "At (m)", "Along the source feature."),
    Field("side", "Side", "before or after that place, as the feature is drawn.", TEXT),
    Field("spds", "Conductors with an SPD", "NULL for all of them."),
    Field("earth_ohm", "Earth (Ω)", "The most that an earth may have, by (B.4)."),
    Field("Rt_ohm", "SPDs' resistance to earth (Ω)", "Of existing ones, for (39)."),
    _PROVISIONAL,
    _JOB,
)
# One row for each path that `route` offers.
ALTERNATIVES = (
    Field("path", "Path", "Counted from the shortest.", INTEGER),
    Field("role", "Role", "best, shortest, least_exposed or other: the first that applies.", TEXT),
    Field("best", "Best", "1 on the cheapest in total that passes, else 0.", INTEGER),
    _LENGTH,
    Field("unknown_m", "Length without data (m)", "The load leaves it out."),
    Field("load", "Line's risk (× limit)", "As in a study: from direct flashes, structures and induced surges."),
    Field("verdict", "Line's verdict", "pass, protect or incomplete.", TEXT),
    Field("load_plan", "Risk with protection (× limit)", "With the cheapest plan that was found."),
    Field("verd_plan", "Verdict with protection", "pass, protect or incomplete.", TEXT),
    Field("cost_build", "Cost to build", "NULL if a corridor has no price."),
    Field("cost_prot", "Cost to protect", "NULL unless the path then passes."),
    Field("cost_total", "Cost to build and protect", "NULL if either is."),
    Field("via", "Corridors followed", "The first few, by LINE_FIELD, else by id.", TEXT),
)
# A plan's schedule of works: what to build on which route, from where to where.
WORKS = (
    _LINE,
    _SOURCE,
    _MEASURE,
    Field("from_m", "From (m)", "Along the source feature."),
    Field("to_m", "To (m)", "The same as from_m for a device."),
    Field("quantity", "Quantity", "Without a wire's extensions."),
    Field("unit", "Unit", "m or each.", TEXT),
    Field("cost", "Cost", "Extensions and pairs included."),
    _PROVISIONAL,
    _JOB,
    Field("item", "Item", "Its line on the job's sheet. The rows of one run, or of like devices, share it.", INTEGER),
    Field("route", "Route's name", "Its own name or its two nodes, else its number.", TEXT),
    Field("from_lat", "From latitude", "On WGS 84."),
    Field("from_lon", "From longitude", "On WGS 84."),
    Field("to_lat", "To latitude", "On WGS 84."),
    Field("to_lon", "To longitude", "On WGS 84."),
    Field("from_ext", "Extension before it (m)", "Of shield wires, or 0. NULL unless a run ends at from_m."),
    Field("to_ext", "Extension after it (m)", "Of shield wires, or 0. NULL unless a run ends at to_m."),
    Field("extra_m", "Extensions (m)", "At ends and into side branches. Only an entry's quantity includes them."),
    Field("pairs", "Pairs", "That a set of SPDs protects. NULL if the cable does not say.", INTEGER),
    Field("earth_ohm", "Resistance to reach (Ω)", "The most that an earth may have. NULL if any will do."),
    Field("spacing_m", "Earth spacing (m)", "The most between the earths of a sheath or a support wire."),
    Field("reason", "Reason", "Why a device is there, as in the devices. NULL for a stretch of cable.", TEXT),
    _METHOD,
)
# One row for each job of a study's plan. Its savings count once the jobs before it are built.
JOBS = (
    Field("job", "Job", "Its number, which the plan, the devices and the works repeat. It equals rank.", INTEGER),
    Field("name", "Name", "After its route. Jobs of one name are numbered along the line.", TEXT),
    Field("rank", "Rank", "1 saves the most customer-hours for its cost.", INTEGER),
    Field("year", "Year", "cum_cost over YEARLY_BUDGET, rounded up. NULL without that.", INTEGER),
    Field("measures", "Measures", "What it builds, dearest first, separated by semicolons.", TEXT),
    Field("length_m", "Length (m)", "Of the cable that it builds on. 0 for devices alone."),
    Field("cost", "Cost", "Of its runs, devices and set-ups."),
    Field("hours_saved", "Customer-hours saved (/yr)", "From all three risks, scaled by RECORDED_FAULTS."),
    Field("damages_saved", "Damages saved (/yr)", "From all three risks, scaled by RECORDED_FAULTS."),
    Field("saving", "Saving (/yr)", "On repairs and outages. NULL without REPAIR_COST and OUTAGE_COST."),
    Field("lines_over", "Lines still over the limit", "Once it and all jobs before it are built.", INTEGER),
    Field("cum_cost", "Cost so far", "Of it and all jobs before it."),
    Field("cum_hours", "Customer-hours saved so far (/yr)", "By it and all jobs before it."),
    Field(
        "basis", "Basis of the savings", "recorded with RECORDED_FAULTS, else upper: the standards' upper figure.", TEXT
    ),
    Field(
        "estimated", "Estimated", "1 if its figures are an estimated part of what several jobs do together.", INTEGER
    ),
    Field("currency", "Currency", "From CURRENCY.", TEXT),
)
# One row for each cell that `density` makes.
DENSITY = (
    Field("flashes", "Flashes", "Those whose first stroke lies in the cell.", INTEGER),
    Field("area_km2", "Covered area (km²)", "On the ellipsoid, as far as the data covers the cell."),
    Field("years", "Years of record", "As given, or as the times show."),
    Field("Ng", "Ground flash density (/km²/yr)", "flashes / area_km2 / years / EFFICIENCY, where basis is own."),
    Field("basis", "Basis", "own, or around where a cell of few flashes takes the Ng of the ground around it.", TEXT),
)
# The field that `collect` adds to the lines' own.
COLLECTED = (Field("folder", "Folder", "The KML folder or CAD layer.", TEXT),)

SECTIONS = (*SECTION_INPUTS, *HYBRID_INPUTS, *MIXED_INPUTS, OWN_LIMIT, *SECTION_RESULTS, *RECORD)
# Every layer's fields, under the layer's heading in the reference.
LAYERS = {
    "Sections": SECTIONS,
    "Routes": ROUTES,
    "Structures": STRUCTURES,
    "Protection plan (after the sections' fields)": STUDY_PLAN,
    "Bill of quantities": BILL,
    "Devices": DEVICES,
    "Alternatives": ALTERNATIVES,
    "Schedule of works": WORKS,
    "Jobs": JOBS,
    "Transition points": POINTS,
    "Traced lines": TRACED_LINES,
    "Unreached spans": UNREACHED,
    "Findings": FINDINGS,
    "Soundings": SOUNDINGS,
    "Cost range (in a package)": COST_RANGE,
    "Ways (in a package)": WAYS,
    "Settings (in a package)": RUN_SETTINGS,
    "Decided and decided sites (in a package)": DECISIONS,
    "Compared lines": COMPARED,
    "Shared stretches": REDUNDANCY,
    "Flash density cells": DENSITY,
    "Collected lines": COLLECTED,
}
