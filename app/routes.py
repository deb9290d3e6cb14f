"""The server's addresses. All are below the token, and only the page's own files are served."""

import asyncio
import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route

from .. import InputError
from . import forms
from .jobs import Job
from .open_tabs import EXPIRED, OpenTabs
from .tab import Data, Tab
from .wording import without_flags

MAX_UPLOAD = 200_000_000  # bytes
_MAX_FORM = 1_000_000  # bytes
_MAX_NAME = 200  # characters
_STOPPED = "obop app has been stopped. Start it again to go on."
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_DOWNLOADS = ("csv", "png", "html", "certificate", "data")


class Site:
    """`first` is the file that the command was given. Each new tab starts with it."""

    def __init__(self, first: Data | None) -> None:
        self.first = first
        self.tabs = OpenTabs()
        self._arrivals: set[asyncio.Timeout] = set()  # a deadline for each request whose body is on its way
        self._static, self._examples = _shipped("static"), _shipped("examples")

    def application(self, token: str) -> Starlette:
        routes = [
            Route("/", self.static),
            Route("/{name}", self.static),
            Route("/examples/{name}", self.example),
            Route("/api/tabs", self.open_tab, methods=["POST"]),
            Route("/api/{tab}/files/{kind}", self.download),
            *(
                Route(f"/api/{{tab}}/{action.__name__}", action, methods=["POST"])
                for action in (self.upload, self.read, self.solve, self.extend, self.why, self.stop, self.close)
            ),
        ]
        handlers: Any = dict.fromkeys((InputError, HTTPException, ClientDisconnect), _refusal)
        return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)

    def end(self) -> None:
        """End all work and all uploads, and tell the pages why. The server cannot exit while it owes an answer."""
        for tab in self.tabs:
            tab.close(_STOPPED)
        for deadline in self._arrivals:
            deadline.reschedule(0)

    async def static(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        return Response(_entry(self._static, name), media_type=_MEDIA[name.rpartition(".")[2]])

    async def example(self, request: Request) -> Response:
        return Response(_entry(self._examples, request.path_params["name"]), media_type="text/plain")

    async def open_tab(self, _: Request) -> Response:
        key = self.tabs.open(self.first)
        options = {name: option._asdict() for name, option in forms.PAGE_OPTIONS.items()}
        return JSONResponse(
            {"tab": key, "name": self.first and self.first.name, "limit": MAX_UPLOAD, "options": options}
        )

    async def upload(self, request: Request) -> Response:
        tab, name = self._tab(request), request.query_params.get("name", "")
        if not name or len(name) > _MAX_NAME or set(name) & set("/\\\0"):
            raise InputError(f"the file needs a name of up to {_MAX_NAME} characters, without a folder")
        content = await self._body(request, MAX_UPLOAD)
        self.tabs.load(tab, Data(name, content))
        return JSONResponse({})

    async def read(self, request: Request) -> Response:
        tab, options = self._tab(request), forms.reading_options(await self._form(request))
        return _started(tab, "read", lambda job: tab.read(job, options))

    async def solve(self, request: Request) -> Response:
        tab = self._tab(request)
        controls = forms.controls(await self._form(request))
        return _started(tab, "solve", lambda job: tab.solve(job, controls))

    async def extend(self, request: Request) -> Response:
        certificate, count = forms.fields(await self._form(request), certificate=bool | None, stability=int | None)
        tab, stability = self._tab(request), forms.resamples(count)
        return _started(tab, "solve", lambda job: tab.extend(job, bool(certificate), stability))

    async def why(self, request: Request) -> Response:
        tab, (first, second) = self._tab(request), forms.fields(await self._form(request), first=str, second=str)
        return _started(tab, "why", lambda job: tab.explain(job, first, second))

    async def stop(self, request: Request) -> Response:
        for job in self._tab(request).jobs.values():
            job.stop.set()
        return JSONResponse({})

    async def close(self, request: Request) -> Response:
        self._tab(request)  # refuses one that is closed already
        self.tabs.close(request.path_params["tab"])
        return JSONResponse({})

    async def download(self, request: Request) -> Response:
        if (kind := request.path_params["kind"]) not in _DOWNLOADS:
            raise HTTPException(404, "there is no such download")
        content = await run_in_threadpool(self._tab(request).file, kind)
        return Response(content, media_type="application/octet-stream", headers={"Content-Disposition": "attachment"})

    def _tab(self, request: Request) -> Tab:
        if (tab := self.tabs.use(request.path_params["tab"])) is None:
            raise HTTPException(404, EXPIRED)
        return tab

    async def _body(self, request: Request, limit: int) -> bytes:
        """Wait for a request's body, unless the server ends first."""
        try:
            async with asyncio.timeout(None) as deadline:
                self._arrivals.add(deadline)
                try:
                    return await _counted_body(request, limit)
                finally:
                    self._arrivals.remove(deadline)
        except TimeoutError:
            raise HTTPException(503, _STOPPED) from None

    async def _form(self, request: Request) -> Any:
        try:
            return json.loads(await self._body(request, _MAX_FORM))
        except ValueError, RecursionError:
            raise InputError("the request is not JSON") from None


def _shipped(folder: str) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in (files(__package__) / folder).iterdir()}


def _entry(shipped: dict[str, bytes], name: str) -> bytes:
    if name not in shipped:
        raise HTTPException(404, "there is no such file")
    return shipped[name]


def _started(tab: Tab, kind: str, work: Callable[[Job], None]) -> Response:
    return StreamingResponse(tab.start(kind, work).lines(), media_type="application/x-ndjson")


async def _counted_body(request: Request, limit: int) -> bytes:
    """The length that a request states may be missing or wrong, so what arrives is counted too."""
    too_large = HTTPException(413, f"this is larger than the page's limit of {limit / 1e6:g} MB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks = []
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise too_large
        chunks.append(chunk)
    return b"".join(chunks)


async def _refusal(_: Request, error: Exception) -> Response:
    status, text = (error.status_code, error.detail) if isinstance(error, HTTPException) else (400, str(error))
    return Response(json.dumps({"error": without_flags(text)}), status, media_type="application/json")
