"""Finding a clip in a file. `locate` is the way in.

`search` proposes places. `waveform` confirms those that hold the clip's own waveform, and
`rerecording` those where one side has passed through a `room`.
"""
