"""The page's addresses, and what each gives."""

from collections.abc import Callable
from functools import partial
from importlib import resources

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from mrpopt.page import guards
from mrpopt.page.jobs import Jobs, Tell
from mrpopt.page.what_if import DOWNLOADS, WhatIf

_SCRIPT, _STYLE = "text/javascript", "text/css"
_SCRIPTS = ("page", "fields", "sliders", "kinds", "requests", "memory", "files")
_FILES = {
    "page.css": (__package__, "static", _STYLE),
    **{f"{name}.js": (__package__, "static", _SCRIPT) for name in _SCRIPTS},
    "plotly.min.js": ("plotly", "package_data", _SCRIPT),
}


def application(what_if: WhatIf, port: int, stopping: Callable[[], bool]) -> Starlette:
    # A second answer can begin while the one that it replaces is ending. Matplotlib, which draws
    # the report, takes one thread only.
    answers, downloads = Jobs(2, stopping), Jobs(1, stopping)

    def posted(path: str, jobs: Jobs, work: Callable[[guards.Query, Tell], None]) -> Route:
        async def respond(request: Request) -> Response:
            return jobs.respond(request, partial(work, await guards.question(request)))

        return Route(path, respond, methods=["POST"])

    routes = [
        Route("/", lambda _: HTMLResponse(what_if.page())),
        *(Route(f"/static/{name}", partial(_file, name)) for name in _FILES),
        Route("/alive", lambda _: Response()),
        posted("/answer", answers, what_if.answer),
        posted("/form", answers, what_if.form),
        posted("/open", downloads, what_if.open),
        *(posted(f"/download/{x}", downloads, partial(what_if.download, x)) for x in DOWNLOADS),
    ]
    return Starlette(routes=routes, middleware=[Middleware(guards.OwnPageOnly, port)])


def _file(name: str, _: Request) -> Response:
    package, folder, kind = _FILES[name]
    return Response((resources.files(package) / folder / name).read_bytes(), media_type=kind)
