"""The results that the Python API returns and the command line prints.

Times are seconds. `tempo` is how much faster the query (or `b`) plays than the recording (or `a`),
and `pitch` is its frequency ratio; both are 1.0 when nothing changed.
"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from samesound.errors import SamesoundError
from samesound.names import as_text

Text = Annotated[str, BeforeValidator(as_text)]
Seconds = Annotated[float, AfterValidator(lambda seconds: round(seconds, 3))]
Ratio = Annotated[float, AfterValidator(lambda ratio: round(ratio, 4))]
LinkKind = Literal["exact", "near", "excerpt", "partial"]


class Model(BaseModel):
    # Built at first use, so that a command pays only for the models that it needs.
    model_config = ConfigDict(frozen=True, defer_build=True)


class Failure(Model):
    code: str
    message: Text

    @classmethod
    def of(cls, error: SamesoundError) -> Self:
        return cls(code=error.code, message=error.message)


class IndexResult(Model):
    """What became of one file."""

    recording_id: Text
    path: Text
    status: Literal["added", "unchanged", "replaced", "failed"]
    duration: Seconds | None = None
    warnings: list[Text] = []
    moved_from: Text | None = None
    error: Failure | None = None


class Match(Model):
    """One occurrence of a recording in a query."""

    recording_id: Text
    query_start: Seconds
    query_end: Seconds
    recording_start: Seconds
    recording_end: Seconds
    tempo: Ratio
    pitch: Ratio
    reversed: bool = False
    confidence: Ratio
    metadata: dict[str, str] = {}


class QueryResult(Model):
    query: Text
    status: Literal["match", "no_match", "insufficient_audio", "failed"]
    matches: list[Match] = []
    duration: Seconds | None = None
    warnings: list[Text] = []
    error: Failure | None = None


class Recording(Model):
    recording_id: Text
    path: Text
    duration: Seconds
    sample_rate: int
    channels: int
    bit_depth: int | None
    container: str
    codec: str
    lossless: bool
    damaged: bool
    bytes: int
    stream: int | None
    digest: str
    collection: str | None
    metadata: dict[str, str]
    warnings: list[Text]
    earlier_paths: list[Text]


class Removal(Model):
    recording_id: Text
    status: Literal["removed", "failed"]
    error: Failure | None = None


class Segment(Model):
    """A stretch that two recordings share."""

    a_start: Seconds
    a_end: Seconds
    b_start: Seconds
    b_end: Seconds
    tempo: Ratio
    pitch: Ratio


class Link(Model):
    """`exact`: the same samples. `near`: the same audio from end to end. `excerpt`: all of `b`
    lies inside `a`. `partial`: each has audio that the other lacks."""

    a: Text
    b: Text
    kind: LinkKind
    segments: list[Segment]
    shared_seconds: Seconds
    confidence: Ratio


class Group(Model):
    """Copies of one recording. `offline` are the members whose files are gone or have changed."""

    members: list[Text]
    best: Text
    offline: list[Text]
    reclaimable_bytes: int


class Summary(Model):
    recordings: int
    with_duplicates: int
    total_seconds: Seconds
    unique_seconds: Seconds
    reclaimable_bytes: int


class DuplicateReport(Model):
    summary: Summary
    groups: list[Group]
    links: list[Link]
    failed: list[IndexResult] = []


class Stats(Model):
    """`bytes` is the size of the archive itself, and `audio_bytes` that of the indexed files."""

    recordings: int
    seconds: Seconds
    bytes: int
    audio_bytes: int
    postings: int
    format_version: int


class Fault(Model):
    kind: str
    detail: Text
    recording_ids: list[Text]
    repairable: bool


class CheckReport(Model):
    verdict: Literal["pass", "fail"]
    recordings: int
    faults: list[Fault]
    repaired: list[Fault] = []


class Progress(Model):
    """How far a long job is. `search` counts seconds of audio; the other stages count bytes."""

    stage: Literal["index", "query", "search", "inspect"]
    done: float
    total: float
    items_done: int
    items_total: int
    passed_over: int = 0
