"""Two files → where the start of the second repeats the end of the first."""

from collections.abc import Iterator
from typing import Any

from samesound.correlation import plots, stationarity
from samesound.correlation.arguments import require_within
from samesound.correlation.models import OverlapResult
from samesound.correlation.overlaps.choice import FREE_UNSHARED_S, Choice, choose
from samesound.correlation.overlaps.confirmation import Confirmation, confirm
from samesound.correlation.overlaps.ends import Ends, read_ends
from samesound.correlation.overlaps.plot import draw_overlap
from samesound.correlation.overlaps.speed import CLOCK_DRIFT, at_best_speed
from samesound.correlation.similarity import live_channels
from samesound.correlation.track import Track, are_identical
from samesound.files.names import PathLike

DEFAULT_THRESHOLD = 0.2
DEFAULT_MAX_SECONDS = 1_800.0

# Check a change to these numbers with `python -m benchmarks.correlation seams`.
_EXTRA_REACH_S = 300.0  # Read beyond the longest overlap, for silence or noise at the edges.
# Music can repeat a few bars nearly. So a short overlap must be close, or differ by noise alone.
_SHORT_S = 30.0
_CLOSE_QUALITY = 0.75
_NOTABLE_GAIN_DB = 1.0
_NOTABLE_DRIFT = 1e-4
_MOST_JOINABLE_DRIFT = 2e-3  # Beyond this, a change of pitch can be heard at the seam.
# Files that start within a tenth of a second, and are this close in length, are one recording.
_SAME_START_DIVISOR = 10
_SAME_LENGTH_RATIO = 1.02


def overlap(
    a: PathLike,
    b: PathLike,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    max_seconds: float = DEFAULT_MAX_SECONDS,
    stream: int | None = None,
    plot: PathLike | None = None,
) -> OverlapResult:
    """Find where the start of file `b` repeats the end of file `a`, to the sample.

    The files may differ in format, gain and polarity, and their clocks may drift. One window of the
    overlap aligns them, and another must then score `threshold`, from 0 to 1. From half of that,
    the verdict is `uncertain`, as it is if their speeds differ by 0.2% to 10%.
    `max_seconds`, from 2 to 7,200, is the longest overlap to look for.
    `stream` chooses the audio track of both files. `plot` names a picture of the seam (.png, .svg
    or .pdf), and replaces an earlier one.

    Files that do not overlap get the verdict `none`. Raises `AudioError` if a file cannot be read,
    and `SamesoundError` if an argument is wrong or the picture cannot be written.
    """
    require_within("The threshold", threshold, 0, 1)
    require_within("The longest overlap", max_seconds, 2, 7_200)
    if plot is not None:
        plots.check_destination(plot)
    with Track(a, stream) as first, Track(b, stream) as second:
        identical = are_identical(first, second)
        reach_s = max_seconds + min(max_seconds, _EXTRA_REACH_S)
        ends = read_ends(a, b, stream, reach_s)
        choice = None if identical else choose(ends)
        if not choice and not identical and ends.is_high_pitched:
            ends = read_ends(a, b, stream, reach_s, rectified=True)
            choice = choose(ends)
        if not identical:
            choice = at_best_speed(ends, choice)
        fields: dict[str, Any] = {"verdict": "none", "warnings": ends.warnings}
        confirmation = None
        if identical:
            detail = "The files are identical: they hold the very same samples."
            fields |= {"detail": detail, "identical": True, "offset_samples": 0, "score": 1.0}
        elif not choice:
            fields["detail"] = (
                "The end of the first file does not recur at the start of the second."
            )
        elif choice.verdict == "none":
            fields["detail"] = choice.detail
        else:
            confirmation = confirm(first, second, choice.stretch, ends.tail_start)
            fields |= _verdict(choice, confirmation, first, second, ends, threshold)
        result = OverlapResult(a=str(a), b=str(b), sample_rate=first.rate_hz, **fields)
    if plot is not None:
        draw_overlap(plot, result, ends, choice.stretch if choice else None, confirmation)
    return result


def _verdict(
    choice: Choice, found: Confirmation, a: Track, b: Track, ends: Ends, threshold: float
) -> dict[str, Any]:
    """The result's fields. What was measured at the full rate can only lower the verdict.

    Two copies of one recording do not continue each other. A short and inexact match counts only if
    the difference is steady noise, since other notes mean that the music repeats itself.
    """
    similarity, line, stretch = found.similarity, found.aligning.line, choice.stretch
    offset = round(line.back(0))
    overlap_s = (ends.a_frames - max(0, offset)) / a.rate_hz
    drift = b.rate_hz / a.rate_hz / line.step - 1
    verdict, detail = choice.verdict, choice.detail
    is_inexact = choice.is_inexact
    if similarity.score < threshold:
        verdict = "uncertain" if similarity.score >= threshold / 2 else "none"
        is_inexact = False
        detail = (
            "The second window does not confirm the match: "
            f"a channel scores {similarity.score:.2f}."
        )
    elif verdict != "overlap":
        pass
    elif abs(offset) < a.rate_hz / _SAME_START_DIVISOR and len(
        ends.head
    ) < _SAME_LENGTH_RATIO * len(ends.tail):
        verdict, detail = "uncertain", "The files hold the same recording from end to end."
    elif (
        stretch.seconds < _SHORT_S
        and stretch.quality < _CLOSE_QUALITY
        and not stationarity.is_stationary(similarity.residual, a.rate_hz)
    ):
        verdict, is_inexact = "uncertain", True
        detail = "The passages are alike but not the same, as when music repeats a few bars."
    if verdict == "overlap" and abs(drift) > _MOST_JOINABLE_DRIFT:
        verdict = "uncertain"
        detail = f"The files share {stretch.seconds:.1f} s, but the second plays {_pace(drift)}."
    elif is_inexact and abs(drift) > CLOCK_DRIFT:
        # Music does not repeat its own waveform at another speed.
        detail = (
            f"The files share {stretch.seconds:.1f} s, but the second plays {_pace(drift)} "
            "and sounds a little different, as another transfer or mastering does."
        )
    elif verdict == "uncertain" and abs(drift) > _NOTABLE_DRIFT:
        detail += f" The second plays {_pace(drift)}, so it may be another transfer or mastering."
    if verdict == "none":
        return {"detail": detail, "score": similarity.score}
    cut = found.confirming.middle
    return {
        "verdict": verdict,
        "detail": detail,
        "offset_samples": offset,
        "overlap_seconds": overlap_s,
        "shared_seconds": min(stretch.seconds, overlap_s),
        "score": similarity.score,
        "drift_ppm": 1e6 * drift,
        "gain_db": similarity.gain_db,
        "inverted": similarity.inverted,
        "a_cut_sample": cut,
        "b_cut_sample": round(found.confirming.line.at(cut)),
        "warnings": [*ends.warnings, *_warnings(choice, found, a, b)],
    }


def _pace(drift: float) -> str:
    size = abs(drift)
    amount = f"{size:.2%}" if size > _MOST_JOINABLE_DRIFT else f"{1e6 * size:,.0f} ppm"
    return f"{amount} {'faster' if drift > 0 else 'slower'}"


def _warnings(choice: Choice, found: Confirmation, a: Track, b: Track) -> Iterator[str]:
    similarity = found.similarity
    places = (f"{b.path}: it starts", f"{a.path}: it ends")
    for place, seconds in zip(places, choice.unshared_s, strict=True):
        if seconds > FREE_UNSHARED_S and choice.verdict == "overlap":
            yield f"{place} with about {seconds} s of sound that the other file lacks."
    if found.has_jump:
        yield "Within the overlap, one of the files has lost or gained samples."
    if abs(similarity.gain_db) >= _NOTABLE_GAIN_DB:
        yield f"{b.path}: its level differs from the first file's by {similarity.gain_db:+.1f} dB."
    if similarity.inverted:
        yield f"{b.path}: in at least one channel, its polarity is the opposite of the first's."
    if a.channels == b.channels:
        if (live_channels(found.confirming.a) != live_channels(found.confirming.b)).any():
            yield "A channel is silent in only one of the files."
        elif any(a_channel != b_channel for a_channel, b_channel in similarity.pairs):
            yield f"{b.path}: its channels are in another order than the first file's."
