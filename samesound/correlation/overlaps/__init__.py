"""Finding where two files overlap. `overlap` is the way in.

`ends` reads the tail of the first file and the head of the second, downsampled. `search` proposes
anchors, which are places where the two agree for a second. `following` extends each anchor into a
stretch of shared audio. `choice` picks the stretch that is the overlap, with the help of
`near_repeats`. If none is, `speed` tries other speeds. `confirmation` measures the stretch to the
sample, and `plot` draws the result.
"""
