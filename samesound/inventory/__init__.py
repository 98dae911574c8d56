"""The archive's recordings as a whole.

`table` searches, filters and sorts them. `inspections` stores what `inspect` finds in each, and
`quality` adds that up.
"""
