"""Single recordings, on their way into the store and out of it.

`analysis` reads a file, `identity` decides which recording it is, and `indexing` stores it. From a
cluster, analyses come by way of the `spool`.
`querying` finds recordings in a clip, and `stored` gives them back as users see them.
"""
