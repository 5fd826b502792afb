"""The damage frequency Fp and the risk Rp of sections and of entries into structures, and their sums over lines.

This package takes the tables `Sections` and `Structures`, which `survey` fills from map data or `results` reads from a
stored layer. It applies the formulas in `standards` to them, and gives an `Assessment`. It knows no layer and no
geometry, so a row's results follow from plain values that a user can check by hand. Induced surges need the traced
network, so they are in `network`.

Start with `totals.Assessment.of`, which runs the whole stage. docs/method.md explains the calculation.

- `sections` defines the table of sections with their inputs.
- `direct` works out the damage from direct flashes to each section.
- `entries` defines the table of entries, and works out the damage from flashes to their structures.
- `approach_cables` lists the different cables on each entry's approach, by the worst of which it is judged.
- `media` keeps the risks and limits of metallic cable and of fibre apart.
- `totals` sums both over each line, and gives the line's verdict.
"""
