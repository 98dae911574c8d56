"""Adds the pages and their static files to the server."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from app.web.rendering import error_page
from app.web.routes import collection, curating, reviewing, signing_in, working

__all__ = ["add_pages", "error_page"]


def add_pages(app: FastAPI) -> None:
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for module in reviewing, collection, curating, working, signing_in:
        app.include_router(module.routes, include_in_schema=False)
