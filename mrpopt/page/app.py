"""The page's routes."""

from collections.abc import Callable
from functools import partial
from importlib import resources

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from mrpopt.page import guards
from mrpopt.page.jobs import Jobs, Send
from mrpopt.page.what_if import DOWNLOADS, WhatIf

_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css"}
# The libraries' built files, each with the Python package that ships it and its path there.
_LIBRARY_FILES = {
    "plotly.min.js": ("plotly", "package_data/plotly.min.js"),
    "tabulator.js": ("js_lib_tabulator", "static/tabulator/js/tabulator_esm.min.js"),
    "tabulator.css": ("js_lib_tabulator", "static/tabulator/css/tabulator_simple.min.css"),
}


def application(what_if: WhatIf, port: int, stopping: Callable[[], bool]) -> Starlette:
    # A second answer can begin while the one that it replaces is ending. Downloads run one at a
    # time, because Matplotlib is not thread-safe.
    answers, downloads = Jobs(2, stopping), Jobs(1, stopping)
    # These have their own threads, so that the form never waits for a search.
    forms, files = Jobs(2, stopping), Jobs(1, stopping)

    def posted(path: str, jobs: Jobs, work: Callable[[guards.Query, Send], None]) -> Route:
        async def respond(request: Request) -> Response:
            return jobs.respond(request, partial(work, await guards.read_query(request)))

        return Route(path, respond, methods=["POST"])

    own_files = (resources.files(__package__) / "static").iterdir()
    static = {x.name: (__package__, f"static/{x.name}") for x in own_files} | _LIBRARY_FILES
    served = what_if.models.served
    routes = [
        Route("/", lambda _: HTMLResponse(what_if.page())),
        *(Route(f"/static/{name}", partial(_file, *place)) for name, place in static.items()),
        Route("/alive", lambda _: Response(what_if.models.key)),
        Route("/served", lambda _: JSONResponse({"key": what_if.models.key, "model": served.text})),
        posted("/answer", answers, what_if.answer),
        posted("/form", forms, what_if.form),
        posted("/paste", forms, what_if.paste),
        posted("/open", files, what_if.open),
        *(posted(f"/download/{x}", downloads, partial(what_if.download, x)) for x in DOWNLOADS),
    ]
    return Starlette(routes=routes, middleware=[Middleware(guards.OwnPageOnly, port)])


def _file(package: str, path: str, _: Request) -> Response:
    content = (resources.files(package) / path).read_bytes()
    return Response(content, media_type=_MEDIA_TYPES.get(path.rpartition(".")[2]))
