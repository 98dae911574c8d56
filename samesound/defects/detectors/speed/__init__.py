"""Wow and flutter: a carrier's speed wavers, and the pitch of everything on it wavers alike.

`detector` is the way in. In music, `cycle` looks for a pitch cycle that runs on from note to note,
and `straightening` measures its depth by undoing it. `tone` measures a test tone directly.
"""
