"""Decides, frame by frame, whether one file holds programme that the other does not predict.

Three things in a residual are no programme: steady noise, which keeps its level; coding noise and
distortion, which follow the level of what is shared; and clicks, which are over at once.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from samesound.duplicates.proof.interpolation import Flags, Samples
from samesound.duplicates.proof.tiles import GAIN_FRAMES, TINY, Tiles, moving_mean

# Check a change to these tuned numbers with `python -m benchmarks.copies`. All are ratios of power.
USUAL_QUANTILE = 0.25
EXCESS = 16.0  # over the usual residual, which chance hardly ever reaches
LEAST_RESIDUAL_SHARE = 1e-4
FAINTEST_SHARE = 10**-2.5  # of the channel's sound around it
FAINTEST_SHARE_OF_LOUDEST, FAINTEST_POWER = 1e-6, 10**-8.5
SOUND_FRAMES = 21
LASTING_FRAMES = 5  # a click is in two frames at most, so the median of these leaves it out
NEIGHBOUR_SHARE = 0.25  # of a band's power, which a codec's noise may take in the next band
CELLS_A_FRAME, CLICK_FRAMES, MAX_CLICK_TILT = 4, 5, 10.0
CALL_SHARE_OF_SOUND, CALL_SHARE_OF_BANDS = 0.5, 0.3
LOUDER = 2.0  # than the other file, for a tile to be added and not merely hidden there
LOST_SHARE = 0.03  # of a band's power, under which the other file has lost the band
AGREEING_FRAMES, AGREEING_COHERENCE, UNRELATED_COHERENCE = 7, 0.6, 0.3
NOISE_SHARE_OF_LOUD = 0.1
DRONE_SHARE = 0.1
TONE_SHARE = 0.99  # of the power, in two bands
NOISE_RIPPLE = 2.0  # of the power, against the mean of the next two bands


class Unexplained(NamedTuple):
    """What one file has in each frame of a piece that the other does not predict.

    `is_extra` is any programme. `added_share` is the share of the sound that the other lacks
    there, though it has the band and nothing louder in its place. `foreign_share` is the part of
    that which has nothing near it in the other. `is_unsure` marks sound that only its level ties
    to the other's, and `is_backed` the frames whose sound the other holds too.
    `is_tone` marks a single tone, and `is_noise` added sound whose spectrum has no peaks.
    """

    is_extra: Flags
    added_share: Samples
    foreign_share: Samples
    added_power: Samples
    is_tone: Flags
    is_noise: Flags
    is_unsure: Flags
    is_backed: Flags
    is_click: Flags

    def with_drone(self) -> "Unexplained":
        """With steady partials of its own. Even faint ones count, as no distortion makes them."""
        return self._replace(
            is_extra=np.ones_like(self.is_extra),
            added_share=np.maximum(self.added_share, np.float32(DRONE_SHARE)),
        )


class Floor(NamedTuple):
    """A file's quiet level in each band and channel, and its loud total, where audio is shared."""

    bands: Samples
    loud: float


def coherence_of(tiles: Tiles) -> Samples:
    """For each frame, the share of the file's power that the filter predicts at one gain."""
    power, predicted, cross = (moving_mean(each.sum((0, 1)), AGREEING_FRAMES) for each in tiles[:3])
    return np.asarray(cross.clip(0) / (power + TINY) * cross / (predicted + TINY))


def floor_of(tiles: Tiles, frames: Flags, widths: Samples) -> Floor:
    power = tiles.power[..., frames]
    noise = float(_total(_usual(tiles.residual[..., frames]), widths).sum())
    loud = float(np.quantile(_total(power, widths).sum(0), 1 - USUAL_QUANTILE))
    return Floor(_usual(power), max(NOISE_SHARE_OF_LOUD * loud, EXCESS / 4 * noise))


def unexplained(
    tiles: Tiles,
    other: Tiles | None,
    samples: Samples,
    coherence: Samples,
    floor: Floor | None,
    widths: Samples,
) -> Unexplained:
    """`widths` are the bands' shares of the spectrum, and `coherence` is that of the pair.

    Noise that a file has of its own runs on under the shared audio too. So sound above `floor` is
    programme even if it is steady, as rain after an announcement is.
    """
    power, predicted, _, residual = tiles
    noise = _usual(residual) if floor is None else np.minimum(_usual(residual), floor.bands)
    shared = _spread(np.maximum(predicted, power - residual))
    is_unrelated = coherence < UNRELATED_COHERENCE
    # Where a codec has emptied a tile nothing is left over, but not because it was predicted well.
    shares = np.where(power < LOST_SHARE * predicted, 1, residual / (shared + TINY))
    usual_share = np.maximum(LEAST_RESIDUAL_SHARE, _usual(shares))
    allowed = EXCESS * (noise + usual_share * shared) + TINY
    clicks = _click_power(samples, power.shape[-1], widths)
    is_excess = residual > allowed + EXCESS / 4 * clicks
    sound = _total(power, widths)
    faintest = FAINTEST_SHARE * moving_mean(sound, SOUND_FRAMES)
    faintest += FAINTEST_SHARE_OF_LOUDEST * sound.max() + FAINTEST_POWER

    is_own = is_excess & _lasts(is_excess)
    is_over = residual > allowed
    over_power = _total(residual * is_over, widths)
    is_narrow = is_over.mean(0) < CALL_SHARE_OF_BANDS * np.mean(residual > 2 * noise, 0).clip(1)
    is_narrow &= np.mean(residual > EXCESS / 4 * noise + TINY, 0) < CALL_SHARE_OF_BANDS
    is_own |= is_over & (is_narrow & is_unrelated & (over_power > CALL_SHARE_OF_SOUND * sound))
    lasting = _total((power - clicks).clip(0), widths).sum(0)
    is_loud = is_unrelated & _lasts(lasting > (floor.loud if floor else np.inf))
    if other is None:
        is_own |= is_loud

    expected = _usual_gain(tiles) * predicted
    is_louder = power > LOUDER * expected
    is_added = is_own & is_louder & (is_unrelated | ~_is_lost(tiles, other))
    added = _total(residual * is_added, widths)
    added *= added > faintest
    is_extra = np.asarray((_total(residual * is_own, widths) > faintest).any(0))
    above_noise = _total(residual * (residual > EXCESS * noise), widths)
    has_sound = _lasts(np.asarray((above_noise > faintest + CALL_SHARE_OF_SOUND * sound).any(0)))
    explained = 1 - moving_mean(_total(residual, widths).sum(0), AGREEING_FRAMES) / (
        moving_mean(sound.sum(0), AGREEING_FRAMES) + TINY
    )
    has_added = added.sum(0) > 0
    is_tone = has_added & _is_tone(power, widths)
    foreign = (
        _total(residual * (is_added & (power > EXCESS / 2 * _spread(expected))), widths)
        if has_added.any()
        else added
    )
    around = moving_mean(sound, GAIN_FRAMES) + TINY
    return Unexplained(
        is_extra=is_extra,
        added_share=(added / around).max(0),
        foreign_share=(foreign / around).max(0),
        added_power=np.where(is_tone, sound.sum(0), added.sum(0)),
        is_tone=is_tone,
        is_noise=_is_noise(residual, has_added),
        is_unsure=(is_unrelated & has_sound | is_loud) & ~is_extra,
        is_backed=(explained > UNRELATED_COHERENCE) & (sound.sum(0) > FAINTEST_POWER),
        is_click=((is_over & is_louder).mean(0) > CALL_SHARE_OF_BANDS / 3).any(0) & ~is_extra,
    )


def _usual(values: Samples) -> Samples:
    """A low quantile over the frames, which holds as long as programme leaves some of them free."""
    some = values[..., :: 1 + values.shape[-1] // 200]
    place = int(USUAL_QUANTILE * some.shape[-1])
    return np.asarray(np.sort(some)[..., place : place + 1])


def _total(tiles: Samples, widths: Samples) -> Samples:
    return np.asarray((widths @ tiles.reshape(len(tiles), -1)).reshape(tiles.shape[1:]))


def _spread(power: Samples) -> Samples:
    """As a codec spreads its noise: over its frame, and into the neighbouring bands."""
    spread = power.copy()
    for shift in 1, 2:
        np.maximum(spread[..., shift:], power[..., :-shift], out=spread[..., shift:])
        np.maximum(spread[..., :-shift], power[..., shift:], out=spread[..., :-shift])
    lowered = NEIGHBOUR_SHARE * spread
    np.maximum(spread[1:], lowered[:-1], out=spread[1:])
    np.maximum(spread[:-1], lowered[1:], out=spread[:-1])
    return spread


def _lasts(flags: Flags) -> Flags:
    half = LASTING_FRAMES // 2
    padded = np.zeros((*flags.shape[:-1], flags.shape[-1] + 2 * half), np.uint8)
    padded[..., half:-half] = flags
    counts = sum(padded[..., at : at + flags.shape[-1]] for at in range(LASTING_FRAMES))
    return np.asarray(counts > half)


def _click_power(samples: Samples, frames: int, widths: Samples) -> Samples:
    """The power that clicks may have in each tile, by how unevenly the treble comes in time."""
    hop = samples.shape[1] // (frames + 1)
    steps = np.diff(samples[:, hop // 2 - 1 : hop // 2 + frames * hop])
    cells = steps.reshape(len(samples), frames * CELLS_A_FRAME, -1)
    powers = np.einsum("ijk,ijk->ij", cells, cells) / cells.shape[-1]
    usual = np.array(
        [ndimage.median_filter(row, CLICK_FRAMES * CELLS_A_FRAME + 1) for row in powers]
    )
    surplus = (powers - EXCESS / 4 * usual).clip(0).reshape(len(samples), frames, -1).mean(-1)
    radians = np.pi * (np.cumsum(widths) - widths / 2)
    tilt = np.minimum(MAX_CLICK_TILT, 1 / (2 * np.sin(radians / 2)) ** 2).astype(np.float32)
    return np.asarray(tilt[:, None, None] * moving_mean(surplus, GAIN_FRAMES))


def _is_tone(power: Samples, widths: Samples) -> Flags:
    """A tone may lie on the border of two bands."""
    bands = widths[:, None] * power.sum(1)
    return np.asarray((bands[1:] + bands[:-1]).max(0) > TONE_SHARE * bands.sum(0))


def _is_noise(residual: Samples, frames: Flags) -> Flags:
    """Only the lower bands are narrow enough to show partials."""
    if not frames.any():
        return frames
    levels = np.log(moving_mean(residual[: len(residual) // 2].sum(1), AGREEING_FRAMES) + TINY)
    return np.asarray(frames & (np.abs(np.diff(levels, 2, axis=0)).mean(0) < np.log(NOISE_RIPPLE)))


def _usual_gain(tiles: Tiles) -> Samples:
    """That which holds where the two agree. Only a tile that is louder has something added.

    A voice in one file leaves the other's backing unexplained too. But that is hidden, not added.
    """
    agrees = tiles.residual < NOISE_SHARE_OF_LOUD * tiles.power
    ratios = np.log((tiles.power + TINY) / (tiles.predicted + TINY))
    gain = np.exp((ratios * agrees).sum(-1, keepdims=True) / (agrees.sum(-1, keepdims=True) + 1))
    return np.asarray(gain, np.float32)


def _is_lost(tiles: Tiles, other: Tiles | None) -> Flags:
    """The bands that the other file lacks throughout, as after a low-pass filter."""
    if other is None:
        return np.zeros((len(tiles.power), 1, 1), np.bool_)
    ours, theirs = (each.power.mean((1, 2)) + TINY for each in (tiles, other))
    shared = tiles.predicted.mean((1, 2)) + TINY
    weights = (shared / ours).astype(np.float64) ** 4 * np.sqrt(shared)
    gain = np.exp(np.average(np.log(theirs / ours), weights=weights))
    # Between a bird's calls the band's noise is still in both, which no filter would leave.
    agrees = np.mean(tiles.residual < NOISE_SHARE_OF_LOUD * tiles.power, (1, 2)) > USUAL_QUANTILE
    return np.asarray((theirs < LOST_SHARE * gain * ours) & ~agrees)[:, None, None]
