"""The record of what a file has lost, as data and as sentences."""

from dataclasses import dataclass, replace
from typing import Literal

MAX_SPANS = 1_000
MAX_SENTENCES_OF_A_KIND = 10
_MERGE_WITHIN_SECONDS = 0.1


@dataclass(frozen=True)
class Damage:
    """A damaged span, in seconds on the file's timeline.

    `gap` and `invalid_samples` are replaced by silence; `truncated` lies past the last block; a
    `shortfall` was lost somewhere within its span, and is not replaced.
    `lost_seconds` is less than the span where neighbours were merged, and None where unknown.
    """

    kind: Literal["gap", "invalid_samples", "truncated", "shortfall"]
    start: float
    end: float
    lost_seconds: float | None
    estimated: bool = False


class DamageLog:
    """Collects spans and notes in bounded memory, however bad the file is."""

    def __init__(self) -> None:
        self.spans: list[Damage] = []
        self._notes: list[str] = []
        self._unlisted_notes = 0

    def add(self, damage: Damage) -> None:
        for index in reversed(range(len(self.spans))):
            last = self.spans[index]
            if last.kind != damage.kind:
                continue
            if len(self.spans) >= MAX_SPANS or damage.start - last.end <= _MERGE_WITHIN_SECONDS:
                self.spans[index] = _merged(last, damage)
                return
            break
        self.spans.append(damage)

    def note(self, text: str, at_seconds: float) -> None:
        if len(self._notes) < MAX_SENTENCES_OF_A_KIND:
            self._notes.append(text.replace("{time}", _clock(at_seconds)))
        else:
            self._unlisted_notes += 1

    def warnings(self) -> list[str]:
        inner = [span for span in self.spans if span.kind != "truncated"]
        sentences = list(self._notes)
        if self._unlisted_notes:
            sentences.append(f"There are {self._unlisted_notes:,} more changes of this kind.")
        sentences += map(_describe, inner[:MAX_SENTENCES_OF_A_KIND])
        if rest := inner[MAX_SENTENCES_OF_A_KIND:]:
            lost_seconds = sum(span.lost_seconds or 0 for span in rest)
            sentences.append(
                f"More damage lies between {_clock(rest[0].start)} and {_clock(rest[-1].end)}: "
                f"another {_amount(lost_seconds)} lost."
            )
        return sentences + [_describe(span) for span in self.spans if span.kind == "truncated"]


def _merged(first: Damage, second: Damage) -> Damage:
    amounts = (first.lost_seconds, second.lost_seconds)
    known = [seconds for seconds in amounts if seconds is not None]
    return replace(
        first,
        end=second.end,
        lost_seconds=sum(known) if known else None,
        estimated=first.estimated or second.estimated or len(known) == 1,
    )


def _describe(damage: Damage) -> str:
    start = _clock(damage.start)
    if damage.lost_seconds is None:
        if damage.kind == "truncated":
            return f"The file is truncated at {start}; it does not say how much is missing."
        return f"The file is damaged at {start}; an unknown amount is lost, and not replaced."
    amount = ("about " if damage.estimated else "") + _amount(damage.lost_seconds)
    if damage.kind == "truncated":
        return f"The file is truncated at {start}: {amount} missing from its end."
    if damage.kind == "shortfall":
        return f"The file is damaged: {amount} lost at an unknown place, and not replaced."
    span = f"from {start} to {_clock(damage.end)}"
    if damage.kind == "gap":
        return f"The file is damaged {span}: {amount} lost and replaced by silence."
    return f"Samples {span} are NaN, infinite or out of all range: {amount} replaced by silence."


def _amount(seconds: float) -> str:
    return f"{seconds:.3f} s" if seconds >= 0.001 else f"{seconds * 1000:.3f} ms"


def _clock(seconds: float) -> str:
    """For example 0:07.250 or 1:02:03.000."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    hours, minutes = divmod(minutes, 60)
    lead = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{lead}:{milliseconds / 1000:06.3f}"
