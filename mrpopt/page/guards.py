"""What keeps other sites out: any page in the user's browser can send a request to loopback."""

import json
from typing import NamedTuple

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

ADDRESS = "127.0.0.1"
MAX_FILE_MEGABYTES = 20
MAX_BYTES = 30_000_000  # such a file in base64, beside a form

_HEADERS = {
    # Plotly writes styles of its own into the page.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Query(NamedTuple):
    """All that a browser may send.

    Attributes:
        fields: the text in each field.
        inspect: a design to inspect.
        model: the text of a model that was opened in the page, in place of the server's.
        marks: those of the browser's language, for thousands and for decimals.
        name, base64: a file to open. The name is only shown.
    """

    fields: dict[str, str]
    inspect: dict[str, float]
    model: str = ""
    marks: str = ""
    name: str = ""
    base64: str = ""


class OwnPageOnly:
    """Refuses a request that names another host, or that comes from another site's page."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = [name + ("" if port == 80 else f":{port}") for name in (ADDRESS, "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, app = Headers(scope=scope), self._app
        host = ", ".join(headers.getlist("host")).lower()
        if host not in self._hosts or any(x != f"http://{host}" for x in headers.getlist("origin")):
            app = PlainTextResponse(f"This page is served only as http://{self._hosts[0]}/", 403)
        await app(scope, receive, send_with_headers)


async def question(request: Request) -> Query:
    """The body of a request, if it has the one shape that the page sends."""
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send the request as application/json")
    try:
        sent = json.loads(await _body(request), parse_int=float)
    except (ValueError, RecursionError, ClientDisconnect):
        raise HTTPException(400, "The request is not JSON") from None
    if isinstance(sent, dict) and sent.keys() <= set(Query._fields):
        fields, inspect = sent.pop("fields", None), sent.pop("inspect", {})
        if _holds(fields, str) and _holds(inspect, float) and _holds(sent, str):
            return Query(fields, inspect, **sent)
    raise HTTPException(400, 'Send "fields" with texts, and nothing that the page would not')


async def _body(request: Request) -> bytes:
    too_large = HTTPException(413, f"A request may have at most {MAX_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BYTES:
            raise too_large
    return bytes(body)


def _holds(table: object, kind: type) -> bool:
    return isinstance(table, dict) and all(type(value) is kind for value in table.values())
