"""Who may do what: keys, the pages' sessions, and requests that other sites have caused."""

import hashlib
import hmac
import ipaddress
import secrets
import time
from dataclasses import dataclass, field, replace
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request

from app.service.problems import ProblemError
from app.settings import Settings

COOKIE, CSRF_HEADER = "samesound_session", "x-csrf-token"
SESSION_S = 12 * 3600
MAX_SESSIONS = 10_000
_SAFE_METHODS = ("GET", "HEAD")


@dataclass(frozen=True)
class Caller:
    may_write: bool
    key_number: int | None = None  # its place in the list of keys, from 1
    csrf_token: str = ""
    expires_at: float = field(default_factory=lambda: time.monotonic() + SESSION_S)

    def signed(self, name: str) -> str:
        """For the history. Anyone can give any name, so the key is noted beside it."""
        if self.key_number is None:
            return name
        return f"{name.strip()} (key {self.key_number})".strip()


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._hosts = {"localhost", *(_hostname(f"//{host}") for host in settings.allowed_hosts)}
        self._keys = [
            (_digest(key.get_secret_value().encode()), may_write, number)
            for keys, may_write in ((settings.read_only_keys, False), (settings.api_keys, True))
            for number, key in enumerate(keys, 1)
        ]
        self._sessions: dict[bytes, Caller] = {}

    def check_source(self, request: Request) -> None:
        """Refuse what a page on another site made a browser send.

        Following a link from another site is allowed. Without keys, such a page could also point
        a name of its own at this machine (DNS rebinding), so then only addresses and known names
        are served.
        """
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        name = _hostname(f"//{host}")
        if not (self._settings.has_keys or name in self._hosts or _is_address(name)):
            detail = "This server does not answer to that name. Add it with `--allow-host`."
            raise ProblemError(403, "host_not_allowed", detail)
        is_own = origin is None or origin.partition("://")[2] == host
        is_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
        is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        is_proxied = _hostname(origin or "") in self._hosts - {"localhost"}
        if not (is_own or is_proxied) or (is_foreign and not is_link):
            raise ProblemError(403, "cross_site", "Pages of other sites may not call this server.")

    def identify(self, request: Request) -> Caller:
        """Find the caller by its key or its session cookie, or refuse the request.

        A browser sends the cookie by itself, so a request that may change something must also
        carry the session's CSRF token, which only our own pages know.
        """
        if not self._settings.has_keys:
            return Caller(may_write=True)
        scheme, _, key = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            caller = self._caller_with_key(key.strip().encode("latin-1"))
        else:
            caller = self._session_of(request)
            token = request.headers.get(CSRF_HEADER, "").encode("latin-1")
            is_safe = request.method in _SAFE_METHODS
            if (
                caller
                and not is_safe
                and not hmac.compare_digest(token, caller.csrf_token.encode())
            ):
                raise ProblemError(403, "csrf", "The page is out of date. Load it again.")
        if caller is None:
            detail = "Send a valid key as `Authorization: Bearer KEY`."
            raise ProblemError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        return caller

    def sign_in(self, key: str) -> str | None:
        """The cookie of a new session, or None for a wrong key."""
        if not (holder := self._caller_with_key(key.encode(errors="replace"))):
            return None
        if len(self._sessions) >= MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        cookie = secrets.token_urlsafe()
        session = replace(holder, csrf_token=secrets.token_urlsafe())
        self._sessions[_digest(cookie.encode())] = session
        return cookie

    def sign_out(self, request: Request) -> None:
        self._sessions.pop(_digest(request.cookies.get(COOKIE, "").encode()), None)

    def _session_of(self, request: Request) -> Caller | None:
        caller = self._sessions.get(_digest(request.cookies.get(COOKIE, "").encode()))
        return caller if caller and caller.expires_at > time.monotonic() else None

    def _caller_with_key(self, key: bytes) -> Caller | None:
        """Return the caller that a key stands for. A key in both lists may only read.

        Digests of equal length are compared, and all of them, so that the time taken reveals
        nothing about the keys.
        """
        offered = _digest(key)
        fitting = [each for each in self._keys if hmac.compare_digest(each[0], offered)]
        if not fitting:
            return None
        return Caller(all(may_write for _, may_write, _ in fitting), fitting[0][2])


async def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


CurrentCaller = Annotated[Caller, Depends(caller_of)]


async def require_write(request: Request) -> None:
    if not request.state.caller.may_write:
        raise ProblemError(403, "read_only_key", "This key may only read.")


def _digest(secret: bytes) -> bytes:
    return hashlib.sha256(secret).digest()


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
