"""Surges that nearby flashes induce in metallic lines, and the transition points that they damage (IEC 61663-2).

A transition point is an end of a metallic line, equipment along it, or a joint between two kinds of cable or
installation. Each point *sees* a stretch of its line, which is the cable whose surges reach it. It is damaged

    Fpi = b · Kp · Σ Td · √ρ · Lc

times a year, summed over that stretch. Its risk is Rpi = Fpi · δ, and a line's Rpi is that of its worst point.

The package takes sections and their traced lines, and gives the Rpi of each line and each point to `judging.Judge`,
which calls it. The formulas are in `standards/induced.py`, and the rules in docs/induced-surges.md. Read in order:

- `exposure`: the cable of each step, and the sum of Td · √ρ · Lc along each line.
- `points`: where the points are, and which stretch each of them sees.
- `surges`: each line's worst point, and each point's worst line.
- `shields`: the voltage that SPDs put on a shield, and the earth that it then needs.
"""
