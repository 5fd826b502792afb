"""The formulas and tables of the four documents: ITU-T K.47 and K.25, and IEC 61663-1 and -2.

This package knows no geometry and no layer. Its functions take plain numbers or arrays with one item for each row, and
NaN stands for an unknown value. `risk` applies them to sections and entries, `network` to induced surges, and `design`
to one cable. A function that takes `notes` adds to them each assumption that it makes.

Docstrings give units in square brackets, and name their source. A number in round brackets, as in K.47 (8), is an
equation, and one without, as in K.47 6.1, is a clause. "Ours" marks a rule that is Keraunic's own, because the
standards are silent. docs/glossary.md defines the symbols, docs/method.md shows how the formulas fit together, and
docs/clauses.md maps each clause to its function and lists the misprints.

Start with `lightning`, then read `document` with `k47` as its example.

What differs between the documents:

- `document` lists the values and rules that each document must define.
- `k47`, `k25`, `iec61663_1` and `iec61663_2` each define them for one document, with its failure currents.
- `editions` says which document applies to which cable.

What the documents share, or only one of them covers:

- `cable` describes a cable and the conditions in which it is laid.
- `lightning` gives the flash density, the distribution of currents, and the flashes that reach a cable.
- `environment` gives the factors Ke and Ce, from buildings and hilltops.
- `sheath` gives the sheath breakdown current Is, and the resistance of earth rods.
- `protection` lists the protective measures, and gives their factor Kp.
- `shield_wires` gives the shielding factor η of wires beside a buried cable.
- `structures` gives a structure's collection area Ad, and the Kp of a protected entry.
- `losses` gives the loss per damage δ, and lets the operator's values replace a document's.
- `induced` gives the damage from induced surges at transition points.
- `sizing` gives the lengths, cross-sections and earth resistances of protective installations.
"""
