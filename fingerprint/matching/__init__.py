"""Stage 3: hits → the stretches that a query shares with a recording.

`search` runs the steps `seeds` → `tracking` → `evidence` (with `repeats` and `masking`) →
`measurements` → `decision` → `alignments` → `overlaps`, as hard as an `effort` says. `transforms`
searches again with a large change undone, and `edges` extends a match's ends. `spot_check` judges a
track by a part of it.
"""
