"""Adds the API's routes to the server."""

from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi.security import HTTPBearer

from app.api.routes import (
    comparing,
    deciding,
    disposal,
    duplicates,
    folders,
    jobs,
    listening,
    operating,
    recordings,
    searching,
)
from app.service.problems import MEDIA_TYPE, ProblemDocument


def add_api(app: FastAPI) -> None:
    content = {MEDIA_TYPE: {"schema": ProblemDocument.model_json_schema()}}
    problems: dict[int | str, dict[str, Any]] = {
        "4XX": {"description": "The request cannot be met", "content": content},
        "5XX": {"description": "The server is busy, or cannot use its archive", "content": content},
    }
    # The middleware checks the key. This dependency only puts it in the OpenAPI document.
    key = Depends(HTTPBearer(auto_error=False, description="Needed where keys are configured."))
    routes: APIRouter
    for routes in (
        recordings.routes,
        listening.routes,
        searching.routes,
        duplicates.routes,
        deciding.routes,
        disposal.routes,
        comparing.routes,
        jobs.routes,
        folders.routes,
    ):
        app.include_router(routes, prefix="/v1", responses=problems, dependencies=[key])
    app.include_router(operating.routes)
