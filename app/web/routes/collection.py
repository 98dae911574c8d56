"""The recordings: their list, the page of each, their quality, and the works on tapes."""

from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.service.state import CurrentService
from app.web import inventory
from app.web.comparison import is_online
from app.web.paging import MAX_SEARCH_LETTERS, PageNumber
from app.web.rendering import page
from samesound.defects.models import ProblemKind
from samesound.duplicates.text_search import title_of
from samesound.inventory.table import RecordingFilter

routes = APIRouter()


@routes.get("/recordings")
async def recordings(
    request: Request, service: CurrentService, q: str = "", page_number: PageNumber = 1
) -> Response:
    given = {name: value for name, value in request.query_params.items() if value}
    chosen = RecordingFilter.model_validate(given | {"search": q[:MAX_SEARCH_LETTERS]})
    found = await service.in_review_worker(inventory.recordings, chosen, page_number)
    query = {
        name: value for name, value in given.items() if name in {"q", *chosen.model_fields_set}
    }
    kinds = get_args(ProblemKind)
    return page(request, "recordings", chosen=chosen, query=query, kinds=kinds, **found)


@routes.get("/recording")
async def recording(request: Request, service: CurrentService, id: str) -> Response:
    known = await run_in_threadpool(service.recording, id)
    found = await service.in_review_worker(inventory.recording, known.recording_id)
    return page(request, "recording", **found)


@routes.get("/missing")
async def missing(
    request: Request, service: CurrentService, page_number: PageNumber = 1
) -> Response:
    found = await service.in_review_worker(inventory.missing, page_number)
    return page(request, "missing", query={}, title_of=title_of, **found)


@routes.get("/quality")
async def quality(request: Request, service: CurrentService, collection: str = "") -> Response:
    found = await service.in_review_worker(inventory.quality, collection or None)
    return page(request, "quality", collection=collection, **found)


@routes.get("/tapes")
async def tapes(
    request: Request, service: CurrentService, q: str = "", page_number: PageNumber = 1
) -> Response:
    chosen = RecordingFilter(search=q[:MAX_SEARCH_LETTERS], sort="length")
    found = await service.in_review_worker(inventory.recordings, chosen, page_number)
    return page(request, "tapes", query={"q": q}, **found)


@routes.get("/segmentation")
def segmentation(request: Request, service: CurrentService, id: str) -> Response:
    tape = service.recording(id)
    saved = service.archive.saved_segments(tape.recording_id)
    data = {
        "id": tape.recording_id,
        "duration": tape.duration,
        "online": is_online(service.archive, tape.recording_id),
        "saved": saved and saved.model_dump(mode="json")["segments"],
    }
    return page(request, "segmentation", title=title_of(tape), data=data)
