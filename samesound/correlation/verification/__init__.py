"""Checking a copy against its original.

`verify` takes one pair. `batch` takes many, which `pair_list` can read from a file.

`tracks` pairs up the `parts` of the two files. For each pair, `properties` checks the file itself.
`comparison` then reads the `pair` block by block, along the line that `alignment` keeps and that
`searching` finds again when it is lost. `judging` compares each block within a `tolerance`: by
`waveform` if the copy is lossless, by `bands` of `tiles` if it is lossy, and after `mixing` if its
channels differ. `pauses` takes out comfort noise. `causes` and `bass` name what differs. `findings`
and `timing` turn all that into problems, and `plot` draws them. `main_sound` checks that the band
of the original's `foreground` is kept.
"""
