"""Compressed audio and video containers, through PyAV. Importing a module here loads FFmpeg.

packets (`container`, `ogg`) → frames and gaps (`timestamps`, `byte_clock`) → samples (`frames`).
"""
