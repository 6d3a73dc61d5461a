"""The routes that people read."""

from collections.abc import Callable
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import BeforeValidator

from flows.console.api import LARGEST_NUMBER
from flows.serving.server import is_loopback
from schemas.errors import InputError
from tasks.operating.service_note import is_served, read_service_note
from tasks.operating.status import read_status
from tasks.showing.console.coordinator import coordinator_page
from tasks.showing.console.day import day_page, list_page
from tasks.showing.console.explanations import explanation_page
from tasks.showing.console.history import changes_page, history_page
from tasks.showing.console.home import home_page
from tasks.showing.console.library import Library, OpenDay
from tasks.showing.console.line import line_page
from tasks.showing.console.node import node_page
from tasks.showing.console.page import Page, problem_page
from tasks.showing.console.reference import reference_page
from tasks.showing.console.resource import resource_page
from tasks.showing.console.search import search_page
from tasks.showing.console.several_days import comparison_page, comparisons_page, range_page
from tasks.showing.pages.tables import paging

RunNumber = Annotated[int, Query(ge=0, le=LARGEST_NUMBER)]
AnyRun = Annotated[int | None, Query(ge=0, le=LARGEST_NUMBER), BeforeValidator(lambda given: given or None)]


def page_routes(library: Library) -> APIRouter:
    """A name may hold a slash, so it is the rest of its path."""
    router = APIRouter(include_in_schema=False)

    def show(request: Request, build: Callable[[], Page], status: int = 200) -> HTMLResponse:
        with paging(dict(request.query_params)):
            return HTMLResponse(build().html(library.db.name, request.url.path), status)

    def of_day(request: Request, date: str, run: int | None, build: Callable[[OpenDay], Page]) -> HTMLResponse:
        opened = library.open(date, run)
        try:
            return show(request, lambda: build(opened))
        except InputError as error:
            message = str(error)
        return show(request, lambda: problem_page("Not found", message, opened), 404)

    @router.get("/")
    def home(request: Request, through: str = "") -> HTMLResponse:
        return show(request, lambda: home_page(library, read_status(library.db), through))

    @router.get("/search")
    def search(request: Request, q: str = "", date: str = "", run: AnyRun = None) -> HTMLResponse:
        return show(request, lambda: search_page(library, q, date, run))

    @router.get("/range")
    def several(request: Request, first: Annotated[str, Query(alias="from")] = "", to: str = "") -> HTMLResponse:
        return show(request, lambda: range_page(library, first, to))

    @router.get("/comparisons")
    def comparisons(request: Request) -> HTMLResponse:
        return show(request, lambda: comparisons_page(library))

    @router.get("/comparisons/{number}")
    def comparison(request: Request, number: Annotated[int, Path()]) -> HTMLResponse:
        return show(request, lambda: comparison_page(library, number))

    @router.get("/api")
    def reference(request: Request) -> HTMLResponse:
        return show(request, lambda: reference_page(request.app.openapi()))

    @router.get("/days")
    def days() -> RedirectResponse:
        return RedirectResponse("/#trade-days")

    @router.get("/days/{date}")
    def day(request: Request, date: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, day_page)

    @router.get("/days/{date}/history")
    def history(request: Request, date: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: history_page(opened, _forms(library, request)))

    @router.get("/days/{date}/changes")
    def changes(request: Request, date: str, before: RunNumber, after: RunNumber) -> HTMLResponse:
        return of_day(request, date, after, lambda opened: changes_page(opened, before, after))

    @router.get("/days/{date}/explain/{subject}")
    def explanation(request: Request, date: str, subject: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: explanation_page(opened, subject, request.query_params))

    @router.get("/days/{date}/{kind}")
    def listing(request: Request, date: str, kind: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: list_page(opened, kind))

    @router.get("/days/{date}/nodes/{name:path}")
    def node(request: Request, date: str, name: str, product: str = "energy", run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: node_page(opened, name, product))

    @router.get("/days/{date}/resources/{name:path}")
    def resource(request: Request, date: str, name: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: resource_page(opened, name))

    @router.get("/days/{date}/lines/{name:path}")
    def line(request: Request, date: str, name: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: line_page(opened, name))

    @router.get("/days/{date}/coordinators/{name:path}")
    def coordinator(request: Request, date: str, name: str, run: AnyRun = None) -> HTMLResponse:
        return of_day(request, date, run, lambda opened: coordinator_page(opened, name))

    return router


def _forms(library: Library, request: Request) -> dict[str, str]:
    """The running service's forms. A reader on another machine reaches Prefect by the name that reached the console."""
    note = read_service_note(library.db)
    if note is None or is_served(library.db) is False:
        return {}
    here = request.url.hostname or ""

    def reachable(address: str) -> str:
        parts = urlsplit(address)
        if is_loopback(here) or not is_loopback(parts.hostname or ""):
            return address
        return parts._replace(netloc=f"{f'[{here}]' if ':' in here else here}:{parts.port or 80}").geturl()

    return {name: reachable(address) for name, address in note.forms.items()}
