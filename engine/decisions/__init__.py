"""The engineer's decisions: what is built already, what a plan must or must not build, and which findings are known.

Decisions come in two layers that the engineer owns, DECISIONS and SITE_DECISIONS. They are matched to the cable by
place and never by feature id, so they survive a new export of the inventory. docs/decisions.md has the rules.

Modules:

- reading.py: the two layers as a table of `Decisions`.
- matching.py: the cable that each line or polygon takes.
- along_cable.py: what is built on that cable, and the rules for the planner.
- objections.py: why a decision cannot be followed, and the finding that says so.
"""
