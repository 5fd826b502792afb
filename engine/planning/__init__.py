"""The planner: it takes a judged network and a cost table, and gives the cheapest protection that it can find.

Start reading at `plan_protection` in planner.py. docs/plans.md has the rules that a plan obeys, all of which are ours,
and docs/planner.md explains the method.

From a judged network to a checked, billed plan:

1. List what may be built along the cable (options.py), and work out how much load each line must lose.
2. Cut the network into cells (cells.py), and find the gates on the failing lines (structures.py).
3. Choose, one batch at a time (choosing.py). Turn the batch into plain tables of costs and gains (pricing.py), then
   pick a level for each gate and let the solver find a layout for the rest (batch.py, spacing.py).
4. Build the choice: cut the sections where the option changes, and calculate them again (apply.py).
5. Check it. Fit the devices (devices.py) and the SPDs against surges (spds.py), judge the planned network with the code
   that judges any network (verify.py), and draw up the bill (bill.py).
6. Where a line still fails, demand more of it and go back to 3 (rounds.py). The demand is more gain, safer structures,
   or breaks (breaks.py).
7. If the plan costs more than the budget, raise the targets to what the money buys (budget.py), and repeat 3 to 6.

The search in 3 only estimates what a plan achieves, and does not calculate induced surges. Every load and cost that is
reported for a plan comes from the check in 5. Only the lower bound comes from the search.

A line must meet two criteria of IEC 61663-2. Criterion (11) adds direct flashes to the cable and flashes to structures.
Criterion (10) adds induced surges and flashes to structures. Both are measured as a load, which is risk as a multiple
of the limit, and a plan aims to bring both down to the target load.

Words:

- A *line* is a way from an exchange to an end, as traced. `line` in backticks is something else: the column
  `Sections.line`, which groups the user's sections, and by which the bill is summed. The two are the same only in a
  plan that is made by name.
- A *step* is a link as a line runs along it. The routing's steps, `traced.routing.steps`, cover all the cable once.
- A *piece* is as much of a section as lies on one link.
- A *cell* is a short length of a piece, and the unit in which the search chooses.
- A *tree* is all the steps, pieces or cells that hang from one first step, parents before children. Each leaf ends a
  line. A line between two exchanges ends at two leaves, one for each half.
- A *leg* is a part of a line that is more than one way through a tree. legs.py says which lines those are.
- An *option* is a set of measures that are built together along the cable, such as `bury+two_wires`. Option 0 is to
  build nothing.
- A *run* is a connected length of cable that has one option.
- A *layout* gives every cell its option. It consists of *fragments*, each a share of a cell with one option.
- *Gain* is load that is removed. Work on a cell gives its gain to every line that runs through the cell.
- A line's *need* is the gain that would bring it to the target by criterion (11). It has one for each medium.
- A line's *shortfall* is its need as a share of its load. At load 4 with target 1, it is 3 / 4.
- The *excess load* is the sum of the listed lines' loads above the target.
- A *gate* is a structure as the search sees it: one place in a tree that adds load to every line through it.
- An *approach* is the 2.5√ρ m of cable nearest to a structure's entry. Work counts there only if it covers all of it.
- A *level* is one way to protect a gate, taken whole or not at all. Level 0 is to build nothing.
- A *batch* is one or more whole connected networks that are priced and searched together.
- A *break* is a cell that must become metal-free fibre, to divide a line whose surges are too much for SPDs.
- The *relaxation* is the search's problem without shortest runs and without their fixed costs. It is a linear
  programme, and its optimum is a lower bound on the cost.

Modules:

- planner.py: the entry point, and the finished plan.
- rounds.py: the rounds of choosing and checking.
- options.py: the options, where each can be built, and what it changes in a section.
- steering.py: what the engineer's decisions force and forbid along the cable.
- site_terms.py, site_devices.py, zones.py: the same for devices and protected entries, and those that are built.
- cells.py: the network as trees of pieces and of cells.
- structures.py: the gates, with their load and cost at each level.
- prices.py: what everything costs, for the search and the bill alike.
- pricing.py: the cost and gain of each option in each cell, as the solver's `Problem`.
- choosing.py: the choice for the whole network, divided into batches and kept from round to round.
- batch.py: the levels and the layout of one batch, and its lower bound.
- legs.py, shared_batch.py: the same for networks whose lines share their needs among several legs.
- solver/: the optimisation alone, which knows nothing of lightning.
- spacing.py: runs that are too short, and gaps that are too narrow.
- apply.py: the sections and structures with the chosen measures in place.
- built_runs.py: where the built runs lie, and where their earths go.
- devices.py: converters, protected entries, SPDs and earths, each at its place.
- earths.py: the earths that SPDs on a shield need.
- rods.py: how earths are kept within `MAX_RODS`.
- spds.py: the nodes that get SPDs against surges.
- verify.py: the check of a built plan.
- bill.py: the bill of quantities and the schedule of works.
- breaks.py: where fibre must divide a line.
- budget.py, spd_values.py: how a budget is shared among the lines, and between cable and SPDs.
- provisional.py: the devices that stand where Keraunic opened a ring.
- shortfalls.py: why a line cannot pass, and the warnings about a plan.
- caveats.py: the warnings about its bill.

One idiom recurs. An index of -1 means "none", so `np.append(values, blank)[index]` looks values up and gives `blank`
wherever there is none.
"""
