"""The public interface: every algorithm, parameter, output and field, declared once.

QGIS's dialogs, the command's flags, the Python functions and docs/reference.md all derive from these declarations. A
declaration also checks the user's values, and sorts them into the typed options that a job takes. Nothing here imports
Shapely, so QGIS can list the algorithms even where that is missing.

Labels and help texts are shown to users, and are keys of the translations. Names and the order of options are a promise
to scripts and models: see "Two promises" in docs/contributing.md.

Start with `algorithms.assess` as an example, and then read `declaring`.

- `specs` defines what a parameter and an output are, and checks a parameter's value.
- `declaring` has the functions that declare options, and the classes `Algorithm` and `Request`.
- `groups` holds the groups of options that several algorithms share.
- `algorithms` has one module for each algorithm, with its help, its options and its outputs.
- `order` sorts an algorithm's parameters for its dialog.
- `fields` lists the fields of every output layer.
"""
