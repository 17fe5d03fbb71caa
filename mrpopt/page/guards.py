"""Checks on every request, since any site in the user's browser can send one to a local port."""

import json

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

ADDRESS = "127.0.0.1"
MAX_FILE_MEGABYTES = 20
MAX_BYTES = 30_000_000  # enough for such a file in base64, and a form
MAX_SCENARIOS = 8

_HEADERS = {
    # Plotly and Tabulator both write inline styles.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class ScenarioQuery(_Strict):
    """Inputs that the user has kept under a name. `fields` and `model` are as in `Query`."""

    name: str = Field(max_length=200)
    fields: dict[str, str]
    model: str = ""


class Query(_Strict):
    """Everything that a browser may send.

    Attributes:
        fields: the text in each field.
        model: the text of a model that was opened in the page, in place of the server's.
        marks: the browser's marks for thousands and for decimals.
        served: the key of the model that the browser believes to be served.
        inspect: the decisions of a design that the user has selected.
        scenarios: other inputs to compare with. If it is absent, the baseline is today's design.
        baseline: the name of the scenario against which savings are stated, if there is one.
        name, base64: a file to open. The name is only shown.
        upload: in place of `base64`, the identifier of a log that was sent before.
    """

    fields: dict[str, str]
    model: str = ""
    marks: str = ""
    served: str = ""
    inspect: dict[str, float] = {}
    scenarios: list[ScenarioQuery] | None = Field(None, max_length=MAX_SCENARIOS)
    baseline: str = ""
    name: str = ""
    base64: str = ""
    upload: str = ""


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


async def read_query(request: Request) -> Query:
    """Return the body of a request, or refuse it if the page could not have sent it."""
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send the request as application/json")
    try:
        body = json.loads(await _body(request), parse_int=float)
    except (ValueError, RecursionError, ClientDisconnect):
        raise HTTPException(400, "The request is not JSON") from None
    try:
        return Query.model_validate(body)
    except ValidationError:
        message = 'Send "fields" with texts, and nothing that the page would not'
        raise HTTPException(400, message) from None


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
