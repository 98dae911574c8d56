"""Compressed audio and video containers, through PyAV. Importing a module here loads FFmpeg.

packets (`container`, `ogg`) → frames and gaps (`timestamps`, `byte_clock`) → samples (`frames`).
`tracks` opens the tracks to read. `mono_tracks` says if those are several, and `demuxing` then
shares the packets among them. `amr` decodes the pauses that FFmpeg cannot.
"""
