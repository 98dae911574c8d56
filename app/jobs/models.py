"""The request for a job, and a job's state."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

import samesound

MAX_STREAM = 1000
MAX_URL_CHARS = 2000
MAX_NAME_CHARS = 200

Status = Literal["queued", "running", "done", "failed", "cancelled"]
ProfileName = Literal["archive", "distribution", "broadcast"]
JobKind = Literal["index", "duplicates", "verify", "inspect", "quarantine", "restore"]
CuratorName = Annotated[
    str, Field(max_length=MAX_NAME_CHARS, description="Who does it, for the history.")
]

_Paths = Annotated[list[str], Field(min_length=1, examples=[["discs", "tapes/1076.wav"]])]
_Ids = Annotated[list[str], Field(min_length=1, examples=[["B-017"]])]


class _JobRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    callback_url: str | None = Field(None, max_length=MAX_URL_CHARS)


class Indexing(_JobRequest):
    exclude: list[str] = Field([], description="Names or paths to leave out, such as `*.mp3`.")
    collection: str | None = None
    catalogue: str | None = Field(None, description="A file in an allowed folder.")
    catalogue_upload: str | None = Field(None, description="From `POST /v1/catalogue/uploads`.")
    path_column: str | None = None
    id_column: str | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _has_one_catalogue(self) -> Self:
        if self.catalogue and self.catalogue_upload:
            raise ValueError("Send `catalogue` or `catalogue_upload`, not both")
        return self


class IndexJob(Indexing):
    """Index files and folders."""

    kind: Literal["index"]
    paths: _Paths
    stream: int | None = Field(None, ge=0, le=MAX_STREAM)
    reread: bool = False


class DuplicatesJob(Indexing):
    """Index `paths`, if any, and report on the archive."""

    kind: Literal["duplicates"]
    paths: list[str] = []
    min_seconds: float = Field(10, ge=0)
    within: str | None = None
    between: tuple[str, str] | None = None
    include_dismissed: bool = False
    measure: bool = True
    thorough: bool = False


class VerifyJob(_JobRequest):
    """Verify each original and its copy. In two folders, files are paired by their names."""

    kind: Literal["verify"]
    pairs: list[tuple[str, str]] = Field(min_length=1, examples=[[["originals", "migrated"]]])
    block_seconds: float | None = None
    threshold: float | None = None
    max_offset_change_samples: int | None = None
    independent_decoder: bool = False


class InspectJob(_JobRequest):
    """Inspect files or recordings, or with neither all the recordings that have no inspection.

    The findings are stored with the recordings. Other files are not added to the archive.
    """

    kind: Literal["inspect"]
    paths: _Paths | None = None
    recording_ids: _Ids | None = None
    profile: ProfileName | samesound.InspectionProfile = "archive"


class QuarantineJob(_JobRequest):
    """Move the confirmed and proven copies, or those named, into the service's quarantine folder.

    Without `apply`, the files are read and checked, but not moved.
    """

    kind: Literal["quarantine"]
    recording_ids: _Ids | None = None
    apply: bool = False
    max_files: int | None = Field(None, ge=0, description="Move none if more than these may go.")
    by: CuratorName = ""


class RestoreJob(_JobRequest):
    """Bring files back from quarantine: those named, or else all."""

    kind: Literal["restore"]
    recording_ids: _Ids | None = None
    by: CuratorName = ""


JobRequest = Annotated[
    IndexJob | DuplicatesJob | VerifyJob | InspectJob | QuarantineJob | RestoreJob,
    Field(discriminator="kind"),
]


class FileError(BaseModel):
    file: str
    code: str
    message: str


class Callback(BaseModel):
    url: str
    status: Literal["pending", "delivered", "failed"]
    attempts: int


class Job(BaseModel):
    """`counts` are the files by their outcome so far, and `errors` the first that failed.

    `result` is the report of a `duplicates` job, and for others the first page of results. A list
    of jobs leaves it out, and the `request` too.
    """

    id: str
    kind: JobKind
    status: Status
    created_at: datetime
    finished_at: datetime | None
    progress: samesound.Progress | None
    counts: dict[str, int]
    errors: list[FileError]
    error: samesound.Failure | None
    callback: Callback | None
    request: dict[str, Any] | None = None
    result: dict[str, Any] | None = None
