"""Listen on the loopback address until Ctrl-C."""

import os
import secrets
import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from .. import InputError
from .guard import Guard
from .routes import Site
from .tab import Data

_HOST = "127.0.0.1"
_LAST_SECONDS = 3  # for work to notice that it should end


class _Server(uvicorn.Server):
    def __init__(self, site: Site, token: str, port: int) -> None:
        application = Guard(site.application(token), token, port)
        config = uvicorn.Config(
            application,
            workers=1,  # or it would read WEB_CONCURRENCY, which is meant for other servers
            timeout_graceful_shutdown=_LAST_SECONDS,
            log_level="error",
            access_log=False,  # a log would hold the token
            lifespan="off",
            ws="none",
            proxy_headers=False,
        )
        super().__init__(config)
        self.site = site

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.site.end()
        await super().shutdown(sockets)


def serve(first: Data | None, port: int, opens_browser: bool, announce: Callable[[str], None]) -> None:
    """Port 0 asks for any free one. `announce` gets the address once requests to it are accepted."""
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "there is no such port"
        raise InputError(f"cannot listen on port {port}: {reason}; choose another with --port") from None
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    address, server = f"http://{_HOST}:{port}/{token}/", _Server(Site(first), token, port)
    with listener, suppress(KeyboardInterrupt):
        announce(address)
        if opens_browser:  # a browser in the terminal would block
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run([listener])
    end = time.monotonic() + _LAST_SECONDS
    for thread in threading.enumerate():
        if thread.name == "obop-app":
            thread.join(max(end - time.monotonic(), 0))
