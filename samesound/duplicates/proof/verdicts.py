"""What was found of two files → whether each holds the other, and the kind of their link."""

from typing import Literal, get_args

from samesound.duplicates.models import Change, Difference
from samesound.duplicates.proof.comparison import SHORT_S
from samesound.duplicates.proof.derivation import History
from samesound.duplicates.proof.evidence import Evidence
from samesound.duplicates.proof.passages import MIN_PASSAGE_S, Passage

# Check a change to these tuned numbers with `python -m benchmarks.copies`.
UNSURE_S = 0.5
EXCERPT_FROM_S, EXCERPT_FROM_SHARE = 2.0, 0.1  # in one passage, and in all beyond that
PARTIAL_FROM_S = 1.0
SHORT_SHARE = 0.25  # of what a short file shares, in place of those seconds
NOISE_ALONE_S = 60.0
CLEARER_DB = 1.0
DISTORTED_DB = -40.0  # the usual residual, from which processing may pass for a sound
BLURRED_CORRELATION = 0.25  # what a room leaves of the waveform in every second
# Probabilities. With more than DOUBT that something would be lost, a file is not proven spare.
DOUBT, LIKELY = 0.05, 0.2
DIRECT_FROM, TIE_UP_TO = 0.15, 0.55  # even of two siblings, the one that is less changed goes first

Kind = Literal["near", "excerpt", "partial"]

# These leave traces that pass for faint sound in either file, and fill bands that were empty.
_DISTORTING: set[Change] = {"limited", "denoised", "declicked", "rerecorded", "noise_added"}
# These take a part of the sound away.
_REMOVING: set[Change] = {"downmixed", "faded", "denoised", "declicked"}
# After these, the source has something that cannot be had from the copy, even if it is faint.
_DESTRUCTIVE: set[Change] = {
    *_DISTORTING,
    *_REMOVING,
    *("lossy_coding", "reduced_bits", "filtered", "redacted"),
}


class Verdicts:
    """Its methods take a file's side, which is 0 or 1."""

    def __init__(self, evidence: Evidence, history: History) -> None:
        self._evidence, self._compared, self._history = evidence, evidence.compared, history
        self._shared_s = sum(each.a_end - each.a_start for each in self._compared.segments)
        self._is_rerecorded = any("rerecorded" in each for each in history.traces)
        # A room's echoes and a speech codec's guesses may hide a sound, and may pass for one.
        self._is_blurred = evidence.is_blurred or self._is_rerecorded
        self.source = self._find_source()
        self._changes = [history.changes(side, self.source) for side in (0, 1)]
        usual_db = evidence.signs["residual of the usual tile, high"].max()
        self._is_processed = usual_db > DISTORTED_DB or any(
            _DESTRUCTIVE & each for each in self._changes
        )

    def changes(self, side: int) -> list[Change]:
        return [name for name in get_args(Change) if name in self._changes[side]]

    def missing_s(self, side: int) -> float:
        """How much of the other's programme was cut from this one, or blanked out."""
        return sum(
            each.contents[1 - side].prominent_s
            for each in self._compared.passages.found
            if not self._is_blurred and each.is_missing_from(side)
        )

    def is_held(self, side: int) -> bool | None:
        """Whether the other file holds all of this one's programme, so that this one could go.

        It does not if this one has more, or was its source. Nor does it if it has a voice on top,
        since the plain backing cannot be had from that. Any doubt gives None.
        """
        compared, passages = self._compared, self._compared.passages
        if self.source == side and _DESTRUCTIVE & self._changes[1 - side]:
            return False
        if self._is_blurred:
            return None
        if self._has_lost(1 - side):
            return False
        if any(self._counts(each, side) or self._covers(each, 1 - side) for each in passages.found):
            return False
        if max(passages.extra[side].longest_s, passages.dominant_s[side]) >= MIN_PASSAGE_S:
            return None if self.source == 1 - side else False
        is_sure = passages.unsure[side].longest_s < UNSURE_S and compared.has_enough_in_common
        is_worth_keeping = self._may_be_the_source(side) or self._is_the_better_sibling(side)
        return True if is_sure and not (self._may_be_overlaid(side) or is_worth_keeping) else None

    def kind(self) -> tuple[Kind | None, int | None]:
        """The kind, and in an excerpt the side that lies inside the other.

        Copies may differ by a fade, a bleep or a lost second, and then the fuller one is the best.
        A sound on top of the shared one, or in place of it, makes another recording, however short.
        """
        if self._is_blurred_copy():
            return "near", None
        if not self._compared.is_coherent:
            return None, None
        found = self._compared.passages.found
        longest_s, totals_s = zip(*map(self._own_s, (0, 1)), strict=True)
        short_s = max(MIN_PASSAGE_S, SHORT_SHARE * self._shared_s)
        least_s = min(EXCERPT_FROM_S, short_s)
        is_more = [
            any(self._covers(each, side) for each in found)
            or self._has_brief_sounds(side)
            or longest_s[side] >= least_s
            or totals_s[side] >= least_s + EXCERPT_FROM_SHARE * self._shared_s
            for side in (0, 1)
        ]
        has_own = [
            is_more[side]
            or totals_s[side] >= min(PARTIAL_FROM_S, short_s)
            or any(each.is_missing_from(1 - side) and each.is_in_both for each in found)
            for side in (0, 1)
        ]
        if any(has_own) and self._is_blurred:
            return None, None
        if all(has_own):
            return "partial", None
        if any(is_more):
            return "excerpt", is_more.index(False)
        unsure_s = max(each.longest_s for each in self._compared.passages.unsure)
        is_sure = unsure_s < EXCERPT_FROM_S and self._compared.has_enough_in_common
        return "near" if is_sure else None, None

    def differences(self) -> list[Difference]:
        return [
            each.difference()
            for each in self._compared.passages.found
            if any(self._counts(each, side) for side in (0, 1)) and not self._is_blurred
        ]

    def _find_source(self) -> int | None:
        """A file that lacks what the other has is none. Then both were made from a third."""
        history, side = self._history, int(self._history.later.argmin())
        is_direct = history.direct > max(DIRECT_FROM, history.two_transfers)
        is_rewired = self._compared.is_repeated.all() and not history.changes(1 - side, side)
        is_told = is_direct and history.later[1 - side] > TIE_UP_TO and not is_rewired
        lacks_something = (
            self.missing_s(side) or self._lacks_a_band(side) or "downmixed" in history.traces[side]
        )
        return side if is_told and self._compared.segments and not lacks_something else None

    def _is_blurred_copy(self) -> bool:
        """Whether a room or a speech codec has left some of the waveform in every second.

        Two performances may also agree faintly, but only on a warp that follows the player.
        """
        compared, history = self._compared, self._history
        differs = any(
            not each.is_in_both
            or each.is_filler(side)
            or (
                each.contents[side].prominent_s > PARTIAL_FROM_S
                and (each.is_missing_from(1 - side) or history.overlaid[side] > LIKELY)
            )
            for each in compared.passages.found
            for side in (0, 1)
        )
        return bool(
            (self._is_rerecorded or self._evidence.has_speech_codec)
            and compared.least_correlation > BLURRED_CORRELATION
            and self._shared_s >= SHORT_S
            and max(compared.alone_s - compared.silent_alone_s) < NOISE_ALONE_S
            and history.overlaid.max() < 1 / 2
            and not (differs or compared.has_wow)
        )

    def _has_lost(self, side: int) -> bool:
        """Whether this one lacks a channel, a band or a detail that the other has kept."""
        lacks_something = _REMOVING & (
            self._changes[side] | self._history.traces[side]
        ) or self._lacks_a_band(side)
        return self._history.two_transfers < 1 / 2 and bool(lacks_something)

    def _lacks_a_band(self, side: int) -> bool:
        """Distortion, dither and some codecs also fill bands that the source left empty."""
        history, extra_s = self._history, self._compared.passages.extra[1 - side].longest_s
        is_surely_first = history.later[side] < DOUBT and history.direct > 1 / 2
        is_noise_of_a_copy = is_surely_first and extra_s < MIN_PASSAGE_S
        is_filled = is_noise_of_a_copy or _DISTORTING & history.traces[1 - side]
        return self._evidence.bands.lacks_bands[side] and not is_filled

    def _may_be_overlaid(self, side: int) -> bool:
        """Whether either file may have a sound on top, though it was taken for a trace.

        What a downmix has cancelled stands out in its source, which still holds the downmix.
        """
        overlaid = self._history.overlaid
        return overlaid[side] > LIKELY or any(
            overlaid[one] > DOUBT or each.contents[one].is_prominent
            for one in ((side,) if "downmixed" in self._changes[side] else (0, 1))
            for each in self._compared.passages.found
            if each.has_own(one) and each.is_overlay(one)
        )

    def _may_be_the_source(self, side: int) -> bool:
        """It does not matter if the other has the very same samples, in any channel or polarity."""
        return self._history.derived[1 - side] > DOUBT and not self._compared.is_repeated[side]

    def _is_the_better_sibling(self, side: int) -> bool:
        """Noise or processing may hide in the other what this one holds."""
        ours_db, theirs_db = self._evidence.bands.contrast_db[[side, 1 - side]]
        ours, theirs = (self._history.changes(each, None) for each in (side, 1 - side))
        is_better = ours_db > theirs_db + CLEARER_DB or _DESTRUCTIVE & (theirs - ours)
        return bool(is_better) and self._history.derived[side] < 1 / 2

    def _own_s(self, side: int) -> tuple[float, float]:
        """The longest and the sum of the passages that make this file more than the other.

        A tone or a burst of noise does not, unless it rivals what is shared. Nor does what the
        other has too, under such a burst.
        """
        compared = self._compared
        lengths_s = [
            each.contents[side].prominent_s
            for each in compared.passages.found
            if self._counts(each, side) and not each.is_drowned(1 - side)
            if not each.is_filler(side) or each.contents[side].own_s > self._shared_s / 2
        ]
        noise_s = compared.alone_s[side] - compared.silent_alone_s[side]
        lengths_s += [noise_s] if noise_s > NOISE_ALONE_S else []
        return max(lengths_s, default=0.0), sum(lengths_s)

    def _counts(self, passage: Passage, side: int) -> bool:
        """Whether this side's sound in a passage is its own, and no trace of processing.

        Distortion passes for a sound over the shared one. So does, in the source, what a downmix
        has cancelled or noise has drowned. After such processing, the model tells them apart.
        But no processing makes a second of prominent sound: that can only have been lost.
        """
        is_over = passage.is_overlay(side) and not passage.is_missing_from(side)
        is_long = [each.prominent_s > PARTIAL_FROM_S for each in passage.contents]
        is_plain = is_long[side] and (is_long[1 - side] or self.source != side)
        may_be_a_trace = self._is_processed and is_over and not is_plain
        return passage.has_own(side) and (self._was_added(passage, side) or not may_be_a_trace)

    def _has_brief_sounds(self, side: int) -> bool:
        """Calls may be too brief for a passage, or so even that they pass for a bleep."""
        has_extra = self._compared.passages.extra[side].longest_s >= MIN_PASSAGE_S
        return bool(has_extra and self.source != side and self._history.overlaid[side] > 1 / 2)

    def _was_added(self, passage: Passage, side: int) -> bool:
        """A faint sound that only the source has is rather what a poor copy has lost."""
        is_faint, is_source = not passage.contents[side].is_prominent, self.source == side
        if is_faint and is_source and _DESTRUCTIVE & self._changes[1 - side]:
            return False
        return bool(self._history.overlaid[side] > (1 / 2 if is_faint or is_source else LIKELY))

    def _covers(self, passage: Passage, side: int) -> bool:
        """Whether this side lays programme over the other's sound."""
        return (
            self._counts(passage, side) and passage.is_overlay(side) and not passage.is_filler(side)
        )
