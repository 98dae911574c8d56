"""Uncompressed audio in WAV, Wave64, AIFF and CAF, read with NumPy alone.

These are an archive's masters. Reading them here is several times faster than through a library,
and shows what the libraries hide: whether the header agrees with the file.
"""
