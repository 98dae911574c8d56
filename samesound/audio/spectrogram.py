"""A stretch of a file → a picture of its spectrum over time, in one streaming pass."""

import io
import os

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from samesound.audio.reader import open_audio

COLUMNS, ROWS = 1200, 192
# A row's height goes with the root of its frequency, so that hum and a codec's cut-off both show.
TOP_HZ = 24_000
FRAME_S = 0.045  # or the nearest power of two
MAX_FRAMES_A_COLUMN = 16  # a long recording is sampled, so that decoding is most of the cost
FLOOR_DB, CEILING_DB = -115.0, -15.0


def spectrogram_as_png(
    path: str | os.PathLike[str], stream: int | None, start_s: float, seconds: float
) -> bytes:
    from matplotlib import image

    file = io.BytesIO()
    levels_db = spectrogram_db(path, stream, start_s, seconds)
    image.imsave(file, levels_db, FLOOR_DB, CEILING_DB, "magma", "png", origin="lower")
    return file.getvalue()


def spectrogram_db(
    path: str | os.PathLike[str], stream: int | None, start_s: float, seconds: float
) -> NDArray[np.float32]:
    """Shaped (`ROWS`, `COLUMNS`), lowest row first. A full-scale sine has 0 dB."""
    with open_audio(path, stream) as audio:
        rate_hz = audio.format.sample_rate
        size = 2 ** max(4, round(np.log2(FRAME_S * rate_hz)))
        each = int(np.clip(np.ceil(2 * seconds * rate_hz / size / COLUMNS), 1, MAX_FRAMES_A_COLUMN))
        middles_s = start_s + seconds * (np.arange(COLUMNS * each) + 0.5) / (COLUMNS * each)
        starts = np.maximum(0, np.round(middles_s * rate_hz).astype(np.int64) - size // 2)
        window = (np.hanning(size) * 4 / size).astype(np.float32)
        powers = np.zeros((COLUMNS, size // 2 + 1), np.float32)
        held, held_from, done = np.empty((0, audio.format.channels), np.float32), 0, 0
        for block in audio.blocks():
            held_from += max(0, len(held) - size)
            held = np.concatenate([held[-size:], block], dtype=np.float32)
            ready = int(np.searchsorted(starts, held_from + len(held) - size, "right"))
            for number in range(done, ready):
                frame = held[starts[number] - held_from :][:size].T * window
                powers[number // each] += np.square(np.abs(fft.rfft(frame))).mean(axis=0) / each
            if (done := ready) == len(starts):
                break
    first_bins = (TOP_HZ * (np.arange(ROWS + 1) / ROWS) ** 2 * size / rate_hz).round().astype(int)
    padded = np.pad(powers, ((0, 0), (0, 1)))  # above half the file's rate there is nothing
    rows = np.maximum.reduceat(padded, np.minimum(first_bins, powers.shape[1]), axis=1)[:, :-1]
    return np.asarray(10 * np.log10(rows.T + np.float32(1e-20)), np.float32)
