"""Dropouts: a tape leaves the head for a moment, so the sound sinks, treble first, and goes on.

`detector` is the way in. `dips` finds every brief dip in the treble, and `signs` measures what
tells a dropout from the dip between two notes or two syllables.
"""
