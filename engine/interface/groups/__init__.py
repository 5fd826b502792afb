"""The groups of options from which the algorithms' options are put together.

A group is a frozen dataclass, as `interface.declaring` explains. A stage of the engine takes only the groups that it
uses, so several algorithms can share both the stage and its parameters.

- `routes` describes the route layer and its fields, and the user's cable catalogue.
- `map_data` names the sources of lightning, soil and surroundings, and says how routes are cut into sections.
- `estimate` gives a typical soil for a first estimate.
- `structures` describes the masts and buildings that lines enter.
- `operator` holds the operator's own limit and losses.
- `stored` names the result layers that a later algorithm reads.
- `network` holds the exchanges, equipment and SPDs, and the values for induced surges.
- `plan` says what a plan may build and spend.
- `ranges` says how far the lightning and soil data may be off.
"""
