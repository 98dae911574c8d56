"""What follows from decisions: spare copies, the quarantine, the history and the preferences."""

from fastapi import APIRouter, Request, Response

from app.service.state import CurrentService
from app.web import disposal
from app.web.paging import PageNumber, paged
from app.web.rendering import page

routes = APIRouter()


@routes.get("/spare")
async def spare(request: Request, service: CurrentService, page_number: PageNumber = 1) -> Response:
    found = await service.in_review_worker(disposal.spare, page_number)
    return page(request, "spare", query={}, folder=service.settings.quarantine_folder, **found)


@routes.get("/quarantine")
def quarantine(request: Request, service: CurrentService, page_number: PageNumber = 1) -> Response:
    files = sorted(service.archive.quarantined(), key=lambda each: each.keeper_online)
    found = paged(files, page_number)
    return page(request, "quarantine", query={}, folder=service.settings.quarantine_folder, **found)


@routes.get("/history")
def history(
    request: Request, service: CurrentService, id: str = "", page_number: PageNumber = 1
) -> Response:
    found = paged(service.archive.history(id or None), page_number)
    return page(request, "history", query={"id": id}, **found)


@routes.get("/preferences")
def preferences(request: Request, service: CurrentService) -> Response:
    chosen, folders = service.archive.preferences(), service.folders.folders
    return page(request, "preferences", preferences=chosen, folders=folders)
