"""`python -m benchmarks.picture` draws docs/internals/matching.png by running the real code."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fingerprint.extraction.downmix import Downmix
from fingerprint.extraction.packing import PackedPeaks, Peaks, unpack
from fingerprint.extraction.peaks import QUERY_RANKS, PeakExtractor
from fingerprint.extraction.spectrum import BAND_CENTRES_HZ, FRAME_S, BandSpectrum
from fingerprint.hashing.hits import find_hits
from fingerprint.hashing.index import MemoryIndex
from fingerprint.hashing.keys import QUERY, STORED, choose_targets, make_probes
from fingerprint.hashing.lookup import look_up
from fingerprint.matching.effort import USUAL
from fingerprint.matching.search import search
from fingerprint.parameters import BLOCK_SAMPLES, HIGHEST_HZ, LOWEST_HZ, STORED_RANKS
from samesound.sample_archive.synthesis import RATE_HZ, Samples, at_speed, music, with_surface_noise

PICTURE = Path(__file__).parent.parent / "docs/internals/matching.png"
RECORDING_S, EXCERPT_S, SPEED, SNR_DB = 40, (12, 28), 1.06, 5
SHOWN_S, SHOWN_RANGE_DB = (1.0, 6.0), 85
TRIPLET_FROM_S, PAIR_FROM_S = 1.3, 3.8
BLUE, ORANGE, GREEN = "#0060b0", "#d55e00", "#007a55"
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}


def main() -> None:
    recording = music(1, RECORDING_S)
    excerpt = recording[EXCERPT_S[0] * RATE_HZ : EXCERPT_S[1] * RATE_HZ]
    query = with_surface_noise(at_speed(excerpt, SPEED), 1, SNR_DB)
    stored = _peaks(recording, STORED_RANKS)

    figure = Figure((9, 9), dpi=110, layout="constrained")
    above, below = figure.subplots(2, height_ratios=(5, 4))
    _draw_spectrogram(above, recording)
    _draw_hashes(above, unpack(stored))
    _draw_hits(below, stored, unpack(_peaks(query, QUERY_RANKS)))
    figure.savefig(PICTURE, metadata={"Software": None})


def _peaks(samples: Samples, ranks: int) -> PackedPeaks:
    extractor = PeakExtractor(RATE_HZ, 1, ranks=ranks)
    extractor.push(samples[:, None])
    return extractor.finish()


def _hertz(peaks: Peaks) -> NDArray[np.float64]:
    return np.asarray(LOWEST_HZ * 2 ** peaks["octave"])


def _draw_spectrogram(axes: Axes, samples: Samples) -> None:
    block = Downmix(RATE_HZ, 1).push(samples[:, None])[:BLOCK_SAMPLES]
    levels_db = 10 * np.log10(BandSpectrum().power(block))
    times_s = np.arange(levels_db.shape[1]) * FRAME_S
    # The scale ends above the loudest cell, so that the marks stand out from the darkest grey.
    floor_db, ceiling_db = levels_db.max() - SHOWN_RANGE_DB, levels_db.max() + SHOWN_RANGE_DB
    axes.pcolormesh(
        times_s, BAND_CENTRES_HZ, levels_db, cmap="Greys", vmin=floor_db, vmax=ceiling_db
    )
    axes.set(xlim=SHOWN_S, ylim=(LOWEST_HZ, HIGHEST_HZ), yscale="log")
    axes.set(xlabel="Time in the recording (s)", ylabel="Frequency (Hz)")
    ticks_hz = [100, 200, 400, 800, 1600, 3200]
    axes.set_yticks(ticks_hz, list(map(str, ticks_hz)))
    axes.minorticks_off()
    axes.set_title("A recording's peaks, and two of its hashes", loc="left", weight="bold")


def _draw_hashes(axes: Axes, peaks: Peaks) -> None:
    axes.plot(peaks["time_s"], _hertz(peaks), "k.", markersize=5, label="stored peak")
    for label, colour, from_s, names in (
        ("triplet hash", ORANGE, TRIPLET_FROM_S, ["anchor", "first", "middle", "last"]),
        ("pair hash", BLUE, PAIR_FROM_S, ["anchor", "target"]),
    ):
        chosen = _spread_hash(peaks, from_s, len(names) - 1)
        points = list(zip(chosen["time_s"], _hertz(chosen), strict=True))
        for target in points[1:]:
            axes.plot(*zip(points[0], target, strict=True), color=colour, linewidth=2)
        axes.plot(*zip(*points, strict=True), "o", color=colour, markersize=9, label=label)
        for name, point in zip(names, points, strict=True):
            is_anchor = name == "anchor"
            axes.annotate(
                name,
                point,
                (-9 if is_anchor else 9, 0),
                textcoords="offset points",
                ha="right" if is_anchor else "left",
                va="center",
                color=colour,
                weight="bold",
                bbox=LABEL_BOX,
            )
    axes.legend(loc="lower right", ncols=3, framealpha=1)


def _spread_hash(peaks: Peaks, from_s: float, targets: int) -> Peaks:
    """Of the stored hashes with an anchor in one second, the one whose peaks lie furthest apart."""
    ranks = STORED.pair_anchor_ranks if targets == 1 else STORED.triplet_anchor_ranks
    is_anchor = (peaks["rank"] < ranks) & (np.abs(peaks["time_s"] - from_s - 0.5) < 0.5)
    hashes: list[Peaks] = []
    for anchor in np.flatnonzero(is_anchor).tolist():
        if len(best := choose_targets(peaks, anchor, STORED)[:targets]) == targets:
            hashes.append(peaks[np.append(anchor, np.sort(best))])
    return max(
        hashes,
        key=lambda each: min(np.diff(each["time_s"]).min(), np.diff(np.sort(each["octave"])).min()),
    )


def _draw_hits(axes: Axes, stored: PackedPeaks, query: Peaks) -> None:
    index = MemoryIndex({0: stored})
    [[match]] = search(query, index)
    line_s = match.evidence["recording_s"], match.evidence["query_s"]
    label = f"matched line: tempo {match.tempo:.3f}, confidence {match.confidence:.2f}"
    axes.plot(*line_s, color=GREEN, linewidth=9, alpha=0.3, label=label)
    for name, colour, size, density, postings in (
        ("pair", BLUE, 3.5, QUERY._replace(triplet_anchor_ranks=0), USUAL.pair_postings),
        ("triplet", ORANGE, 7, QUERY._replace(pair_anchor_ranks=0), USUAL.triplet_postings),
    ):
        probes = make_probes(query, 0, len(query), density)
        hits = find_hits(query, probes, look_up(probes, index, postings))
        times_s = hits["recording_s"], hits["query_s"]
        axes.plot(*times_s, ".", color=colour, markersize=size, label=f"{name} hit")
    axes.set(xlim=(0, RECORDING_S), xlabel="Time in the recording (s)")
    axes.set(ylabel="Time in the query (s)")
    title = f"The hits of a noisy excerpt that plays {SPEED - 1:.0%} too fast"
    axes.set_title(title, loc="left", weight="bold")
    axes.legend(loc="upper left", framealpha=1)


if __name__ == "__main__":
    main()
