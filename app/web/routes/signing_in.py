"""With keys configured, the pages ask for one and keep a session in a cookie."""

import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from app.service.access import COOKIE, SESSION_S
from app.service.state import CurrentService
from app.web.rendering import page

routes = APIRouter()
_OWN_PAGE = re.compile(r"/([a-z][a-z/-]*)?(\?[!-~]*)?")


@routes.get("/sign-in")
async def sign_in_form(request: Request, service: CurrentService, next: str = "/") -> Response:
    if not service.settings.has_keys:
        return RedirectResponse("/", 303)
    return page(request, "sign_in", next=next, is_wrong=False)


@routes.post("/sign-in")
async def sign_in(request: Request, service: CurrentService) -> Response:
    fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
    wanted = fields.get("next", "/")
    if not (cookie := service.access.sign_in(fields.get("key", "").strip())):
        return page(request, "sign_in", 403, next=wanted, is_wrong=True)
    answer = RedirectResponse(wanted if _OWN_PAGE.fullmatch(wanted) else "/", 303)
    is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
    answer.set_cookie(COOKIE, cookie, SESSION_S, secure=is_secure, httponly=True, samesite="strict")
    return answer


@routes.post("/sign-out")
async def sign_out(request: Request, service: CurrentService) -> Response:
    service.access.sign_out(request)
    answer = Response(status_code=204)
    answer.delete_cookie(COOKIE)
    return answer
