"""The stage that finds a network's lines and gives each its verdict.

It takes sections and structures with their risks (an `Assessment`), their geometry, and the exchanges, equipment and
SPDs. It gives the lines, their transition points, a verdict on each, and findings about the data. Start at
`network.Network`, and then read `tracing` and `judging`. Most arrays here have one item for each step, a word that
`graph/forest.py` defines. docs/networks.md states the rules for users.

Finding the lines:

- `network`: the entry point, which ties tracing, judging and findings together.
- `sites`: reads exchanges, equipment and SPDs from their layers.
- `placing`: puts the devices of an earlier study on today's cable, by their place.
- `mentions`: reads the end nodes that routes name, as in the Open Fibre Data Standard, and matches them to exchanges.
- `span_tips`: decides which end of a route is which of its named nodes.
- `named_nodes`: joins routes that name the same node, and seats the exchanges that they name.
- `named_gaps`: finds the gaps at named nodes that are unknown cable.
- `support_wires`: says where a support wire needs SPDs, and notes where they are not listed.
- `tracing`: joins the routes, builds the graph and its lines, and puts the sites on them.
- `exchange_seats`: lists where lines leave their exchanges, so that they can enter a structure there.
- `routing`: decides which way each line takes through the graph.
- `continuation`: decides which cable goes on where several from one trench are cut.
- `trunks`: pairs the exchanges whose cable meets at junctions.
- `variants`: the further ways that a line may take where the cables of a trench are cut.
- `lines`: holds all the lines as one forest, and decides which are listed.

Judging them:

- `judging`: adds up the risks of each line, and gives the verdicts on lines and points.
- `judged`: the tables that hold those verdicts.
- `causes`: says which risk, place and cable give each line its load.
- `naming`: gives each line a name that people know it by.
- `standby`: finds the standby way of each line between two exchanges, and what it saves.
- `trench_damage`: how often one flash damages two stretches together.
- `bounds`: a cautious bound for networks whose lines are unknown.
- `structure_risk`: the risk from flashes to the structures that a line enters.
- `branches`: finds the lines that pass near a structure on a branch, and so count it too.
- `structure_rows`: gives the structures' own results as the traced lines count them.
- `induced`: the package for the risk from induced surges.
- `findings`: places in the data that need a look, each with its remedy.
- `cautions`: further findings, on the earths of SPDs and on standby ways.
- `uncertainty`: how far each load moves if lightning and soil are not as given.
- `soundings`: where a measurement of the soil would settle most.

Comparing two routes, which needs no lines:

- `redundancy`: where one flash can damage both a working route and its standby.
- `beside`: which section of the standby counts at each metre of the working route.
"""
