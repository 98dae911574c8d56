"""A piece → a few seconds of one channel of each file, for the signs that need samples."""

from typing import NamedTuple

import numpy as np

from samesound.duplicates.proof.interpolation import Flags, Samples, Values
from samesound.duplicates.proof.passages import runs_of
from samesound.duplicates.proof.timeline import Piece

MAX_SAMPLES = 2**17
USUAL_BITS, FLOAT_BITS = (8, 16, 24), 25
_STRIDE = 5
_RIDGE = 1e-12

Signs = dict[str, Values]


class Excerpt(NamedTuple):
    """`aligned` is (2, samples). `unwarped` is the same stretch as each file holds it.

    `bits` are those in use, which may be fewer than the file's.
    """

    aligned: Samples
    unwarped: tuple[Samples, Samples]
    bits: Values
    is_resampled: bool

    @property
    def centred(self) -> Samples:
        """Without an offset, which some tools add and others remove."""
        return np.asarray(self.aligned - self.aligned.mean(1, keepdims=True))

    @property
    def rounding_power(self) -> Values:
        return np.asarray(4.0 ** (1 - self.bits) / 12)


def excerpt_of(piece: Piece, shared: Flags, interest: Samples, hop: int) -> Excerpt:
    """It lies in the longest run of `shared` frames, where their `interest` is greatest."""
    first, second = piece.samples
    assert first is not None
    assert second is not None
    assert piece.unwarped is not None
    start, end = max(runs_of(shared), key=lambda run: run[1] - run[0])
    frames = min(end - start, MAX_SAMPLES // hop)
    start += int(np.convolve(interest[start:end], np.ones(frames), "valid").argmax())
    span = np.array([start, start + frames]) * hop + hop // 2
    own_span = (span * piece.unwarped.shape[1] / first.shape[1]).astype(int)
    first, second = first[:, slice(*span)], second[:, slice(*span)]
    unwarped = piece.unwarped[:, slice(*own_span)]
    ours, theirs = _matching_mixes(first, second)
    return Excerpt(
        np.array([ours @ first, theirs @ second], np.float32),
        (first[np.abs(ours).argmax()], unwarped[np.abs(theirs).argmax()]),
        np.array([_bits_in_use(each[:, ::_STRIDE]) for each in (first, unwarped)], np.float64),
        piece.is_resampled,
    )


def at_quantiles(name: str, values: Values, quantiles: dict[str, float]) -> Signs:
    """`values` are (files, any number)."""
    if not values.shape[1]:
        return {f"{name}, {label}": np.full(2, np.nan) for label in quantiles}
    places = np.rint(np.array([*quantiles.values()]) * (values.shape[1] - 1)).astype(int)
    found = np.sort(values, axis=1)[:, places].T
    return {f"{name}, {label}": row for label, row in zip(quantiles, found, strict=True)}


def _matching_mixes(first: Samples, second: Samples) -> tuple[Values, Values]:
    """Weights for each file's channels that give the same sound, however they were mixed."""
    if len(first) > len(second):
        theirs, ours = _matching_mixes(second, first)
        return ours, theirs
    few, many = (each[:, ::_STRIDE].astype(np.float64) for each in (first, second))
    ours = np.eye(len(few))[np.vecdot(few, few).argmax()]
    products, cross = many @ many.T, many @ (ours @ few)
    if len(many) == len(few):
        likeness = cross**2 / (products.diagonal() + _RIDGE)
        return ours, np.eye(len(many))[likeness.argmax()] * np.copysign(1, cross)
    theirs = np.linalg.lstsq(products, cross, rcond=1e-9)[0]
    return ours, theirs / (np.abs(theirs).sum() + _RIDGE)


def _bits_in_use(samples: Samples) -> int:
    for bits in USUAL_BITS:
        steps = samples * 2 ** (bits - 1)
        if np.array_equal(steps, np.rint(steps)):
            return bits
    return FLOAT_BITS
