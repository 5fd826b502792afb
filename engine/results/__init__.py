"""Result layers: how a run's results become layers, and how those layers are read back.

On the way out, this package takes what the stages computed (an `Assessment`, a `Network`, a `Planned`) and gives
`Layer` objects, which an adapter then writes. `interface/fields.py` declares their fields. On the way back in, it takes
a sections layer that an earlier run wrote and a user may have edited, and gives an `Assessment` again.

Start with `outputs` for the way out, and with `sections.read_stored` for the way back.

These modules define the stored format. Users keep their layers, so later releases must go on reading all of it:

- `record` is the field `settings`, in which each row records the settings of its run and the format's version.
- `checksum` is the field `checksum`, which shows what a user has edited.
- `whereabouts` is the fields `enters` and `enters_in`, by which sections point to their structures.
- `decided` is a package's record of the engineer's decisions.
- `laid` is a plan's fields `run_was` and `own_was`, which describe the cable before the plan.
- `ways` is the table that lists what lies along each line of a study.

These modules build the other layers:

- `outputs` builds the sections, routes and structures.
- `traced` builds the lines, transition points, findings and unreached cable of a network.
- `running` says what the running total along a line sums, for `ways` and for the report's charts.
- `plans` builds a plan's sections, devices, bill and works.
- `works` adds to the works what a contractor needs: places, sizes and items.
- `jobs` builds the jobs of a programme.
- `ranges` builds the range of the loads and of the cost, and the places to measure the soil.

These modules read layers back:

- `sections` reads a sections layer and recalculates it, with the help of the modules below.
- `structures` reads a structures layer, and ties each row to the section that enters it.
- `edits` works out what follows from a user's edits.
- `consistency` finds lines that are not whole, and warns of suspect values.
- `studied` keeps a line that did not pass in a study from passing later without a reason.
- `version_1` makes up for what the layers of release 0.1.0 did not record.
"""
