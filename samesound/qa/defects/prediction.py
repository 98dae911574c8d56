"""Linear prediction: what each sample should be, going by those before it."""

import numpy as np

from fingerprint.compiled import kernel
from samesound.qa.defects.chunks import Floats, Samples

FRAME_CELLS = 32
_HIGHEST_ORDER = 24
# A filter that took an empty band for granted would magnify the faintest sound in it.
_FLOOR_SHARE = 1e-7
_FLOOR_POWER = 1e-10


def fit_filters(samples: Samples, cell_frames: int) -> Samples:
    """A prediction-error filter for each frame, of shape (frames, order + 1).

    Each is fitted to the two neighbouring frames, so that a click cannot teach it to expect one.
    """
    length, order = FRAME_CELLS * cell_frames, min(_HIGHEST_ORDER, cell_frames + 4)
    count = len(samples) // length
    if count < 3:
        return np.empty((0, order + 1), np.float32)
    frames = samples[: count * length].reshape(count, length) * np.hanning(length)
    lags = np.stack(
        [np.vecdot(frames[:, lag:], frames[:, : length - lag]) for lag in range(order + 1)], axis=1
    )
    lags = np.concatenate([lags[1:2], lags[:-1]]) + np.concatenate([lags[1:], lags[-2:-1]])
    lags[:, 0] += _FLOOR_SHARE * lags[:, 0] + _FLOOR_POWER * length
    filters = np.zeros_like(lags)
    _levinson(lags, filters)
    return filters.astype(np.float32)


def error_peaks(samples: Samples, filters: Samples, cell_frames: int) -> Samples:
    """The largest prediction error in each whole cell."""
    errors = np.zeros(len(samples) // cell_frames * cell_frames, np.float32)
    _filter_frames(samples, filters, FRAME_CELLS * cell_frames, errors)
    np.abs(errors, out=errors)
    while len(errors) > len(samples) // cell_frames:  # faster than a maximum along short rows
        errors = np.maximum(errors[::2], errors[1::2])
    return errors


def intrusion(errors: Floats, taps: Floats, start: int, stop: int) -> Floats:
    """What must have been added to the samples from `start` to `stop` to cause these errors."""
    length, order = stop - start, len(taps) - 1
    overlaps = np.pad(np.correlate(taps, taps, "full")[order:], (0, length))
    normal = overlaps[np.abs(np.subtract.outer(np.arange(length), np.arange(length)))]
    return np.linalg.solve(normal, np.correlate(errors[start : stop + order], taps, "valid"))


@kernel
def _levinson(lags: Floats, filters: Floats) -> None:
    for frame in range(len(lags)):
        taps, error = filters[frame], lags[frame, 0]
        taps[0] = 1.0
        for order in range(1, len(taps)):
            unforeseen = 0.0
            for tap in range(order):
                unforeseen += taps[tap] * lags[frame, order - tap]
            reflection = -unforeseen / error
            for tap in range(order // 2 + 1):
                near, far = taps[tap], taps[order - tap]
                taps[tap], taps[order - tap] = near + reflection * far, far + reflection * near
            error *= 1 - reflection * reflection


@kernel
def _filter_frames(samples: Samples, filters: Samples, length: int, errors: Samples) -> None:
    for start in range(0, len(errors), length):
        taps = filters[min(start // length, len(filters) - 1)]
        first = max(start, len(taps))
        part = errors[first : start + length]
        for lag in range(len(taps)):
            tap, earlier = taps[lag], samples[first - lag :]
            for frame in range(len(part)):
                part[frame] += tap * earlier[frame]
