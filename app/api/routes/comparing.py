"""Quality assurance on the audio itself. An indexed recording's file must be online."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

import samesound
from app.api.forms import OneAudio, TwoAudios, documented, exchange

routes = APIRouter(tags=["Quality"])
_PAIR: dict[str, object] = {"a_path": "discs/tango.flac", "b_path": "backup/tango.wav"}


class LocateForm(TwoAudios):
    """`a` is the clip, and `b` the file to search."""

    threshold: float | None = None


class OverlapForm(TwoAudios):
    """`b` starts where `a` ends."""

    threshold: float | None = None
    max_seconds: float | None = None


class VerifyForm(TwoAudios):
    """`a` is the original, and `b` the copy."""

    block_seconds: float | None = None
    threshold: float | None = None
    max_offset_change_samples: int | None = Field(None, le=2**31)
    independent_decoder: bool | None = None
    include_blocks: bool | None = None


class InspectForm(OneAudio):
    profile: Literal["archive", "distribution", "broadcast"] | None = None


async def _answer(request: Request, name: str, form: type[OneAudio | TwoAudios]) -> Response:
    async with exchange(request, form) as sent:
        files = await sent.sources(as_files=True)
        return await sent.answer(name, *files, of_archive=False, **sent.form.options())


@routes.post(
    "/overlap", response_model=samesound.OverlapResult, openapi_extra=documented(OverlapForm, _PAIR)
)
async def overlap(request: Request) -> Response:
    """Find the sample of `a` at which `b` starts."""
    return await _answer(request, "overlap", OverlapForm)


@routes.post(
    "/verify", response_model=samesound.VerifyResult, openapi_extra=documented(VerifyForm, _PAIR)
)
async def verify(request: Request) -> Response:
    """Check that the copy `b` holds the audio of the original `a`."""
    return await _answer(request, "verify", VerifyForm)


@routes.post(
    "/locate", response_model=samesound.LocateResult, openapi_extra=documented(LocateForm, _PAIR)
)
async def locate(request: Request) -> Response:
    """Find the clip `a` in the file `b`, to the sample."""
    return await _answer(request, "locate", LocateForm)


@routes.post(
    "/inspect",
    response_model=samesound.Inspection,
    openapi_extra=documented(InspectForm, {"recording_id": "1001-A"}),
)
async def inspect(request: Request) -> Response:
    """Measure loudness and find defects."""
    return await _answer(request, "inspect", InspectForm)
