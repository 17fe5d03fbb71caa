"""The server, which listens on the loopback address only."""

import socket
from contextlib import suppress
from typing import Annotated

import uvicorn

from mrpopt._checks import check, invalid, whole
from mrpopt.page.app import application
from mrpopt.page.guards import ADDRESS
from mrpopt.page.what_if import WhatIf

_Port = Annotated[int, whole(0, 65535)]
_USUAL_PORT, _MAX_CONNECTIONS = 8757, 100


class Server:
    """Binds its port at once, so that a browser may be sent to `url` before `run` is called.

    Port 0 means any free port. With None the usual port is tried first, so that a page that was
    left open finds the server again.
    """

    def __init__(self, what_if: WhatIf, port: int | None = 0) -> None:
        for choice in (_USUAL_PORT, 0) if port is None else (check("--port", port, _Port),):
            with suppress(OSError):
                self._socket = socket.create_server((ADDRESS, choice))
                break
        else:
            remedy = "it is in use or reserved; give another, or leave it out for a free one"
            raise invalid("--port", port, remedy)
        # Turn off Nagle's algorithm, which could delay each small message by 40 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = self._socket.getsockname()[1]
        self.url = f"http://{ADDRESS}:{port}/"
        config = uvicorn.Config(
            application(what_if, port, lambda: self._server.should_exit),
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            workers=1,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=_MAX_CONNECTIONS,
            timeout_graceful_shutdown=2,
        )
        self._server: uvicorn.Server = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until Ctrl-C, or until `stop` is called."""
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
