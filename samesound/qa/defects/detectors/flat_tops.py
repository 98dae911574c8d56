"""Crests that were cut off: clipping at full scale, saturation below it.

A natural crest is round: half its width further out, it has dropped only four times as far. A cut
one has shoulders. Since a few samples can be level by chance, a short top must also recur.
"""

from collections.abc import Iterator

import numpy as np

from fingerprint.compiled import kernel
from samesound.qa.defects.chunks import Chunk, Floats, Samples, sample_step
from samesound.qa.defects.decibels import amplitude_db
from samesound.qa.defects.detectors.base import Detector, clusters_of
from samesound.qa.defects.findings import Defect, Finding

CLIPPING = Defect(
    "clipping",
    "samples",
    one="Clipped at full scale, for up to {value:,.0f} samples in a row.",
    many="Clipped at full scale {count:,} times, {per_minute:,.0f} a minute, "
    "for up to {value:,.0f} samples in a row.",
    error_from=20,
    explains=("clipping",),
    reach_s=1.0,
    join_s=1.0,
)
SATURATION = Defect(
    "saturation",
    "samples",
    one="Flattened at {level:.1f} dBFS, for up to {value:,.0f} samples in a row: "
    "an earlier stage was overloaded.",
    many="Flattened at {level:.1f} dBFS {count:,} times, {per_minute:,.0f} a minute, "
    "for up to {value:,.0f} samples in a row: an earlier stage was overloaded.",
    error_from=20,
    join_s=1.0,
)

_FULL_SCALE = 0.998
_LOWEST_TOP = 0.01
_FLAT_WITHIN_SHARE = 0.001
_LEAST_SHOULDER = 12.0  # times the unevenness of the top
_LONGEST_TOP_S = 0.025
_CEILING_REACH_CELLS = 32
_LEAST_RECURRENCES = 4
_SAME_EVENT_S = 0.02
TRACE = None


class FlatTops(Detector):
    def start(self) -> None:
        self._flat_samples = 0

    def push(self, chunk: Chunk) -> Iterator[Finding]:
        step = sample_step(self.format)
        for channel in range(len(chunk.samples)):
            tops = self._tops(chunk, channel, step)
            tops = tops[(tops[:, 0] >= chunk.core.start) & (tops[:, 0] < chunk.core.stop)]
            self._flat_samples += int(tops[:, 1].sum())
            is_full = np.abs(tops[:, 2]) >= min(_FULL_SCALE, 1 - 1.5 * step)
            for defect, own in ((CLIPPING, tops[is_full]), (SATURATION, tops[~is_full])):
                starts, lengths = own[:, :2].T.astype(np.intp)
                for event in clusters_of(starts, _SAME_EVENT_S * chunk.rate_hz):
                    span = starts[event][0], starts[event][-1] + lengths[event][-1]
                    facts = {"level": amplitude_db(own[event.start, 2])}
                    longest = int(lengths[event].max())
                    start_s, end_s = map(chunk.seconds, span)
                    yield Finding(defect, start_s, end_s, longest, channel, facts=facts)

    def finish(self, duration_s: float) -> list[Finding]:
        samples = duration_s * self.format.sample_rate * self.format.channels
        self.measures["clipped_share"] = self._flat_samples / max(1, samples)
        return []

    def _tops(self, chunk: Chunk, channel: int, step: float) -> Floats:
        """Rows of start, length and level."""
        samples = chunk.samples[channel]
        found = np.empty((len(samples) // 3 + 1, 4))
        found = found[: _level_runs(samples, step, _CEILING_REACH_CELLS * chunk.cell_frames, found)]
        _, lengths, levels, shoulders = found.T
        heights = np.abs(levels)
        ranked = np.sort(heights)
        recurrences = np.searchsorted(ranked, heights * (1 + _FLAT_WITHIN_SHARE) + step)
        recurrences -= np.searchsorted(ranked, heights * (1 - _FLAT_WITHIN_SHARE) - step)
        is_sure = (lengths - 2) * np.log10(shoulders) > 7
        is_top = (heights >= _FULL_SCALE) | is_sure | (recurrences >= _LEAST_RECURRENCES)
        is_top &= lengths >= self.profile.min_flat_top_samples
        is_top &= (lengths < _LONGEST_TOP_S * chunk.rate_hz) | (heights >= _FULL_SCALE)
        if TRACE is not None: TRACE.extend((chunk.seconds(a[0]),*a[1:],r) for a,r in zip(found[is_top],recurrences[is_top]))
        return found[is_top, :3]


@kernel
def _level_runs(samples: Samples, step: float, reach: int, found: Floats) -> int:
    """Fill `found` with the start, length, level and shoulder of each flat crest."""
    count, start = 0, 1
    while start < len(samples) - 3:
        level = samples[start]
        within = max(2.5 * step, _FLAT_WITHIN_SHARE * abs(level))
        if max(abs(samples[start + 1] - level), abs(samples[start + 2] - level)) > within:
            start += 1
            continue
        stop, low, high = start, level, level
        while stop < len(samples) and abs(samples[stop] - level) <= within:
            low, high = min(low, samples[stop]), max(high, samples[stop])
            stop += 1
        sign, width = np.sign(level), max(2, (stop - start) // 2)
        level = high if sign > 0 else low
        drop_before = drop_after = 0.0
        for distance in range(1, min(width, start, len(samples) - stop) + 1):
            drop_before = max(drop_before, sign * (level - samples[start - distance]))
            drop_after = max(drop_after, sign * (level - samples[stop - 1 + distance]))
        shoulder = min(drop_before, drop_after) / max(high - low, step)
        if shoulder >= _LEAST_SHOULDER and abs(level) >= _LOWEST_TOP:
            for sample in samples[max(0, start - reach) : stop + reach]:
                if sign * (sample - level) > 3 * within:
                    break
            else:
                found[count, 0], found[count, 1] = start, stop - start
                found[count, 2], found[count, 3] = level, shoulder
                count += 1
        start = stop
    return count
