"""Stage 2: peaks → hashes, and a query's hashes → hits.

`keys` makes the keys, `hashes` gives a recording's keys their places, and `index` holds those in
order. `lookup` makes a query's range queries, and `hits` turns each posting that was found into a
claim about time, tempo and pitch. `join` does the lookups of a whole archive at once.
"""
