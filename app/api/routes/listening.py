"""Recordings for the ear and the eye."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool

import samesound
from app.api.routes.recordings import IdParameter
from app.service import tasks
from app.service.state import CurrentService
from samesound.audio.limits import MAX_DURATION_HOURS, MAX_WINDOW_S

DEFAULT_OUTLINE_POINTS = 2000
MAX_OUTLINE_POINTS = 200_000
DEFAULT_WINDOW_S = 10
MAX_TIME_S = MAX_DURATION_HOURS * 3600

routes = APIRouter(tags=["Recordings"])
Start = Annotated[float, Query(ge=0, le=MAX_TIME_S)]


@routes.get("/outline")
def outline(
    recording_id: IdParameter,
    service: CurrentService,
    points: Annotated[int, Query(ge=1, le=MAX_OUTLINE_POINTS)] = DEFAULT_OUTLINE_POINTS,
) -> samesound.Outline:
    """The stored waveform, for drawing. No audio is read."""
    return service.archive.outline(service.recording(recording_id).recording_id, points=points)


@routes.get("/audio", response_class=Response, responses={200: {"content": {"audio/wav": {}}}})
async def audio(
    recording_id: IdParameter,
    service: CurrentService,
    start: Start = 0,
    seconds: Annotated[float, Query(gt=0, le=MAX_WINDOW_S)] = DEFAULT_WINDOW_S,
    matched_to: Annotated[
        str | None,
        Query(description="Play at this recording's level and speed. `start` is then its time."),
    ] = None,
    difference: Annotated[
        bool, Query(description="Give only what is left when `matched_to` is taken away.")
    ] = False,
) -> Response:
    """A window of a recording, as 48 kHz stereo WAV."""
    recording = await run_in_threadpool(service.recording, recording_id)
    if matched_to is not None:
        reference = await run_in_threadpool(service.recording, matched_to)
        pair = {"a": reference.recording_id, "b": recording.recording_id}
        window = {"start": start, "seconds": seconds, "difference": difference}
        wav = await service.in_worker(tasks.method, "listen", pair | window)
    elif difference:
        raise samesound.SamesoundError("invalid_argument", "`difference` needs `matched_to`.")
    else:
        start = min(start, recording.duration)
        wav = await service.in_worker(tasks.audio_window, recording, start, seconds)
    return Response(wav, media_type="audio/wav")


@routes.get(
    "/spectrogram", response_class=Response, responses={200: {"content": {"image/png": {}}}}
)
async def spectrogram(
    recording_id: IdParameter,
    service: CurrentService,
    start: Start = 0,
    seconds: Annotated[
        float | None, Query(gt=0, le=MAX_TIME_S, description="By default up to the end.")
    ] = None,
) -> Response:
    """A picture without axes. Height goes with the square root of the frequency, up to 24 kHz."""
    recording = await run_in_threadpool(service.recording, recording_id)
    start = min(start, recording.duration)
    png = await service.in_worker(
        tasks.spectrogram,
        *(recording, start, seconds or recording.duration - start),
        service.settings.max_duration_seconds,
    )
    return Response(png, media_type="image/png")
