"""Reads two files along their timeline, once, and gathers all that the verdicts need."""

import numpy as np
from scipy import ndimage

from samesound.duplicates.models import Segment
from samesound.duplicates.proof import programme
from samesound.duplicates.proof.drones import steady_partials
from samesound.duplicates.proof.interpolation import Flags, Samples, Values
from samesound.duplicates.proof.passages import DOMINANT_SHARE, Passages
from samesound.duplicates.proof.programme import Floor, Unexplained
from samesound.duplicates.proof.signs.close_up import close_up
from samesound.duplicates.proof.signs.excerpt import Signs
from samesound.duplicates.proof.speed_hints import SpeedHints
from samesound.duplicates.proof.statistics import ALL, POWER, RESIDUAL, Statistics, decibels
from samesound.duplicates.proof.tiles import TINY, Tiles, band_edges, moving_mean, tiles_of
from samesound.duplicates.proof.timeline import Piece, Timeline

MIN_SHARED_FRAMES, EDIT_MARGIN_FRAMES = 4, 4
COHERENT_SHARE, CLOSE_S = 0.6, 3.0
SHORT_S, CLOSE_BAND_DB, STRONG_BAND_DB = 5.0, -6.0, 35.0
MAX_WAITING_FRAMES = 1500  # about half a minute
CLOSE_COHERENCE = 0.9
CLOSE_UP_SPACING = 4  # so that the costly signs take ever less of a long file's time
MIN_SPEED_CHANGE = 0.002


class AudioComparison:
    """The reference is file 0, and the other file 1."""

    def __init__(self, timeline: Timeline, rate_hz: int, speed: float) -> None:
        self._timeline, self.speed = timeline, speed
        self.hints, self.has_drift = SpeedHints(), False
        self.close_ups: list[Signs] = []
        self._is_repeated = np.ones(2, np.bool_)
        self._differing_pieces = 0
        self.frame_s = timeline.hop / rate_hz
        self.edges = band_edges(timeline.hop)
        self.widths = (np.diff(self.edges) / timeline.hop).astype(np.float32)
        self.step = timeline.line.step
        self.top_bin = self.step * timeline.hop
        self.passages = Passages(self.frame_s)
        self.statistics = Statistics(len(self.widths))
        self.segments: list[Segment] = []
        self.sounding_s = self.agreeing_s = self.close_s = self.curved_s = 0.0
        self.alone_s, self.silent_alone_s, self.clicks, self.notches, self.drones = np.zeros((5, 2))
        self.peaks, self.least_correlation = np.zeros(2), 1.0
        self._floors: list[Floor | None] = [None, None]

    @property
    def is_coherent(self) -> bool:
        """Whether the waveforms agree: in most of the sound, or closely for some seconds.

        They do not after a room or a vocoder, and not between two performances.
        """
        return self.agreeing_s > COHERENT_SHARE * self.sounding_s or self.close_s >= CLOSE_S

    @property
    def is_repeated(self) -> Flags:
        """For each file, whether the other has the very samples of all its sound."""
        return np.asarray(self._is_repeated & (self.alone_s - self.silent_alone_s < self.frame_s))

    @property
    def has_wow(self) -> bool:
        return self.curved_s > self.agreeing_s / 2

    @property
    def has_enough_in_common(self) -> bool:
        """A filter can turn one short sound into most of another. So in a short pair, the weak
        bands must agree as well as the strong ones."""
        if self.agreeing_s >= SHORT_S:
            return True
        powers_db = decibels(self.statistics.mean(ALL, POWER))
        is_strong = (powers_db > powers_db.max(1)[:, None] - STRONG_BAND_DB).all(0)
        shares = self.statistics.mean(ALL, RESIDUAL) / self.statistics.mean(ALL, POWER)
        return bool(
            is_strong.any() and decibels(shares[:, is_strong].mean(1)).min() < CLOSE_BAND_DB
        )

    def run(self) -> None:
        """Audio before the first shared frame waits for it, since its noise is judged by that."""
        waiting: list[tuple[Piece, list[Tiles | None], Samples]] = []
        for piece in self._timeline.pieces():
            tiles = tiles_of(piece, self.edges, self.step)
            waiting.append((piece, tiles, self._share(piece, tiles)))
            if self._floors[0] or sum(len(each[2]) for each in waiting) > MAX_WAITING_FRAMES:
                for each in waiting:
                    self._judge(*each)
                waiting = []
        for each in waiting:
            self._judge(*each)

    def _share(self, piece: Piece, tiles: list[Tiles | None]) -> Samples:
        """Add up what the piece shares, and return its frames' coherence."""
        if not tiles[0] or not tiles[1]:
            return np.zeros(len(piece.correlations), np.float32)
        both = [tiles[0], tiles[1]]
        # A downmix or a narrow copy is predicted well in one direction only.
        coherence = np.maximum(*map(programme.coherence_of, both))
        sounds = np.array([self.widths @ each.power.sum(1) for each in both])
        is_sounding = (sounds > programme.NOISE_SHARE_OF_LOUD * sounds.mean(1)[:, None]).all(0)
        agrees = is_sounding & (coherence > programme.AGREEING_COHERENCE)
        self.sounding_s += self.frame_s * is_sounding.sum()
        self.agreeing_s += self.frame_s * agrees.sum()
        self.close_s += self.frame_s * np.sum(agrees & (coherence > CLOSE_COHERENCE))
        self.curved_s += self.frame_s * agrees.sum() * piece.is_curved
        self.least_correlation = min(self.least_correlation, self._weakest_second(piece, sounds))
        if agrees.sum() >= MIN_SHARED_FRAMES:
            is_shared = ~is_sounding | (coherence > programme.UNRELATED_COHERENCE)
            first, last = np.flatnonzero(agrees)[[0, -1]]
            between = np.zeros_like(agrees)
            between[first : last + 1] = True
            self._floors = [
                programme.floor_of(each, is_shared & between, self.widths) for each in both
            ]
            self.has_drift |= piece.is_resampled
            self._extend_segments(piece.times_s[:, [first, last + 1]])
        return np.asarray(coherence)

    def _weakest_second(self, piece: Piece, sounds: Samples) -> float:
        """The correlation of the waveforms in the second with sound in which it is lowest."""
        weights = (sounds / (sounds.mean(1)[:, None] + TINY)).max(0)
        loudness, weighted = moving_mean(
            np.array([weights, weights * piece.correlations]), round(1 / self.frame_s)
        )
        is_loud = loudness > programme.NOISE_SHARE_OF_LOUD
        return float(np.min(weighted[is_loud] / loudness[is_loud], initial=1))

    def _judge(self, piece: Piece, tiles: list[Tiles | None], coherence: Samples) -> None:
        sides: list[Unexplained | None] = [None, None]
        for side, (ours, samples) in enumerate(zip(tiles, piece.samples, strict=True)):
            if ours and samples is not None:
                sides[side] = programme.unexplained(
                    ours, tiles[1 - side], samples, coherence, self._floors[side], self.widths
                )
                self.peaks[side] = max(self.peaks[side], samples.max(), -samples.min())
                if not tiles[1 - side]:
                    self._count_alone(side, piece, samples)
        if piece.low_rate and np.median(coherence) > programme.AGREEING_COHERENCE:
            has_drone, is_notched = steady_partials(piece.low_rate, self.speed)
            self.notches += is_notched
            self.drones += has_drone
            sides = [
                each.with_drone() if each and drones else each
                for each, drones in zip(sides, has_drone, strict=True)
            ]
        self.passages.add(sides, piece.times_s)
        if tiles[0] and tiles[1] and sides[0] and sides[1]:
            first, second = (each for each in piece.samples if each is not None)
            is_repeated = _is_repeated(first, second), _is_repeated(second, first)
            self._is_repeated &= is_repeated
            both = [sides[0], sides[1]]
            if (shared := _frames_to_measure(both, coherence)).sum() >= MIN_SHARED_FRAMES:
                self.clicks += [np.sum(each.is_click & shared) for each in both]
                self._add_statistics(piece, [tiles[0], tiles[1]], shared, all(is_repeated))

    def _add_statistics(
        self, piece: Piece, tiles: list[Tiles], shared: Flags, is_alike: bool
    ) -> None:
        self.statistics.add(tiles, shared, self.widths)
        if not is_alike:
            self._differing_pieces += 1
            if self._differing_pieces == 1:  # a piece in which nothing differs shows nothing
                self.close_ups.clear()
        if not self.close_ups or self._differing_pieces >= CLOSE_UP_SPACING ** len(self.close_ups):
            self.close_ups.append(close_up(piece, tiles, shared, self.widths, self._timeline.hop))
            if piece.low_rate and (piece.is_curved or abs(self.speed - 1) > MIN_SPEED_CHANGE):
                self.hints.add(*piece.low_rate)

    def _count_alone(self, side: int, piece: Piece, samples: Samples) -> None:
        length_s = np.ptp(piece.times_s[side])
        hop = self._timeline.hop
        inner = samples[:, hop // 2 : -hop // 2][:, : round(length_s / self.frame_s * hop)]
        is_silent = np.abs(inner).max(0) < 2**-14
        self.alone_s[side] += length_s
        self.silent_alone_s[side] += length_s * is_silent.mean() if is_silent.size else 0

    def _extend_segments(self, times_s: Values) -> None:
        (a_start, a_end), (b_start, b_end) = times_s.clip(0).tolist()
        if self.segments:
            last = self.segments[-1]
            if abs(a_start - last.a_end - (b_start - last.b_end) * last.tempo) < 0.1:
                a_start, b_start = self.segments.pop().a_start, last.b_start
        tempo = (a_end - a_start) / (b_end - b_start)
        self.segments.append(
            Segment(
                a_start=a_start, a_end=a_end, b_start=b_start, b_end=b_end, tempo=tempo, pitch=tempo
            )
        )


def _frames_to_measure(sides: list[Unexplained], coherence: Samples) -> Flags:
    """Edits and a piece's own ends would pass for processing, so they are left out.

    One channel may differ throughout, and then the frames in which the others agree must do.
    """
    differs = np.maximum(sides[0].added_share, sides[1].added_share) > DOMINANT_SHARE
    shared: Flags = ~ndimage.binary_dilation(differs, iterations=EDIT_MARGIN_FRAMES)
    if shared[1:-1].sum() < MIN_SHARED_FRAMES:
        shared = coherence > programme.AGREEING_COHERENCE
    shared[[0, -1]] = False
    return shared


def _is_repeated(ours: Samples, theirs: Samples) -> bool:
    """Whether each of our channels is silent, or is one of theirs in either polarity."""
    return all(
        not row.any() or any(_are_equal(row, other, sign) for other in theirs for sign in (1, -1))
        for row in ours
    )


def _are_equal(first: Samples, second: Samples, sign: int) -> bool:
    """A few samples settle most pairs."""
    return all(np.array_equal(first[::step], sign * second[::step]) for step in (1009, 1))
