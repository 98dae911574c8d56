"""The archive on disk, in LMDB. No signal code. Internal: programs use what `samesound` exports.

A *sound* is one sequence of decoded samples, with its peaks, postings and links. A *recording* is
an id and a file that holds a sound. Exact copies are recordings of one sound.
"""
