"""The engineer's decisions: what is built already, what a plan must or must not build, and which findings are known.

Decisions come in two layers that the engineer owns, DECISIONS and SITE_DECISIONS. They are matched to the cable by
place and never by feature id, so they survive a new export of the inventory. docs/decisions.md has the rules.

Modules:

- reading.py: the two layers as a table of `Decisions`.
- matching.py: the cable that each line or polygon takes.
- along_cable.py: what is built on that cable, and the rules for the planner.
- at_sites.py: follows the decisions at sites through a study. It draws on the next five.
- site_points.py: those decisions as points, and the zones in which they forbid a device.
- site_openings.py: opens the cable.
- site_entries.py: the entries into structures that a point means, and what is built at them.
- site_orders.py: the planner's orders, and the objections to what is forced.
- accepting.py: marks the accepted findings.
- objections.py: why a decision cannot be followed, and the finding that says so.
"""
