"""The optimisation alone: the cheapest layout of runs on trees of cells that gives every line its need.

Nothing here knows of lightning. docs/planner.md states the problem as a formula, explains the method, and works through
an example. Start reading at `cheapest_layout` in cheapest.py.

- problem.py: the problem, a layout, and what a layout costs and gains.
- relaxation.py: the exact optimum without shortest runs and fixed costs. It gives the lower bound and shadow prices.
- rounding.py: the step from the relaxation to runs that can be built and that meet every need.
- sliding.py: moving the ends of runs, to give back gain that no line needs.
- search.py: a search for a better layout, where fixed costs keep the rounded one far from the bound.
- runs.py, jumps.py, menu.py: the dynamic programme that rounding and the search both use.
- coarse.py: merged cells, for trees that are too deep to be worked one depth at a time.
- sharing.py: needs that several trees must meet together, such as that of a line between two exchanges.
"""
