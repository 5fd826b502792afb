"""The design values of one cable at one site, for the `design` algorithm.

This package needs no map. It takes one catalogue cable and the algorithm's options, and applies the formulas in
`standards` to them, including those that an assessment has no use for.

- `sheet` works out every value, or the reason why it cannot be given. Start with its `design_sheet`.
"""
