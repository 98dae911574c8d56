"""Spans of time → the peaks within them, and the steps of a straight line from one to another."""

import math

import numpy as np

from fingerprint.extraction.packing import Peaks
from fingerprint.matching.tracking import STEP, Steps, first_from, match_steps


def steps_on_line(
    recording: Peaks,
    query: Peaks,
    recording_span_s: tuple[float, float],
    query_span_s: tuple[float, float],
    pitch: float,
) -> tuple[int, Steps]:
    """Return the row of the first stored peak on a straight line, and the line's steps."""
    first, end = rows_between(recording, *recording_span_s)
    steps = np.empty(end - first, STEP)
    steps["query_s"] = np.interp(recording["time_s"][first:end], recording_span_s, query_span_s)
    steps["shift_octaves"] = math.log2(pitch)
    match_steps(recording[first:end], query, steps)
    return first, steps


def peaks_between(peaks: Peaks, one_s: float, other_s: float) -> Peaks:
    first, end = rows_between(peaks, *sorted((one_s, other_s)))
    return peaks[first:end]


def rows_between(peaks: Peaks, start_s: float, end_s: float) -> tuple[int, int]:
    return first_from(peaks, float(start_s)), first_from(peaks, float(end_s))
