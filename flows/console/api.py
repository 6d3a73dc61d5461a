"""The JSON and CSV routes."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, create_model, model_validator

from schemas.results import RESULTS
from schemas.table import DATE, FLAG, INTEGER, NUMBER, TIME
from tasks.operating.status import Status, read_status
from tasks.showing.console.library import Library
from tasks.showing.console.rows import as_csv, as_json, latest_dispatch, view_rows

# Enough for all of a day's prices on a grid the size of RTS-GMLC.
MOST_ROWS = 200_000
LARGEST_NUMBER = 10**15
ABOUT = (
    "Read-only results as JSON, or as CSV with `format=csv`. Times are UTC, and money is text. A reply has at most "
    "`limit` rows: its header `X-Total-Count` counts them all, and its header `Link` has the address of the next ones."
)
# The views that have a route, each with the columns that it can be filtered by.
_VIEWS = {
    "prices": ("market", "location", "product"),
    "awards": ("market", "resource", "product", "sc"),
    "commitments": ("market", "resource", "sc"),
    "flows": ("market", "branch"),
    "ledger": ("sc", "resource", "charge"),
}
_OF_A_COORDINATOR = "Only this scheduling coordinator's resources."
_TYPES = {NUMBER: float, INTEGER: int, FLAG: bool, DATE: date, TIME: datetime}


class _DayQuery(BaseModel):
    date: str = Field("", description="The trade date, as YYYY-MM-DD. Unless given, the day under way or the latest.")
    run: int | None = Field(None, ge=0, le=LARGEST_NUMBER, description="A run, in place of the date's current one.")
    format: Literal["json", "csv"] = Field("json", description="json or csv.")
    limit: int = Field(MOST_ROWS, ge=1, le=MOST_ROWS, description=f"The most rows to return, up to {MOST_ROWS:,}.")
    offset: int = Field(0, ge=0, le=LARGEST_NUMBER, description="How many rows to pass over.")

    @model_validator(mode="before")
    @classmethod
    def _only_known_and_filled(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A misspelt filter that was passed over would return everyone's rows as if they were the ones asked for."""
        filled = {name: value for name, value in given.items() if value != ""}
        if unknown := sorted(filled.keys() - cls.model_fields.keys()):
            raise ValueError(f"there is no parameter {unknown[0]!r}. This route takes {', '.join(cls.model_fields)}")
        return filled


class _ViewQuery(_DayQuery):
    since: str = Field("", description="Only intervals that start at or after this ISO 8601 time.")


class _DispatchQuery(_DayQuery):
    resource: str = Field("", description="Only this resource.")
    sc: str = Field("", description=_OF_A_COORDINATOR)


class DispatchRow(BaseModel):
    trade_date: date
    interval_start: datetime
    resource: str
    sc: str
    mw: float = Field(description="The energy award, signed as in `awards`")
    location: str
    price: float = Field(description="The energy price there, in $/MWh")


class Refusal(BaseModel):
    detail: str = Field(description="What is wrong, with the nearest name or date where there is one")


def api_routes(library: Library) -> APIRouter:
    router = APIRouter(prefix="/api", responses={404: {"model": Refusal}, 503: {"model": Refusal}})

    @router.get("/status", response_model=Status)
    def status() -> Response:
        """The state of every trade date, what needs attention and what is due next, as `dame status` gives it."""
        return JSONResponse(read_status(library.db).as_json())

    for view, columns in _VIEWS.items():
        _add_view(router, library, view, columns)

    @router.get("/dispatch", responses=_rows_of(DispatchRow))
    def dispatch(request: Request, query: Annotated[_DispatchQuery, Query()]) -> Response:
        """Each physical resource's energy and price in the latest 5-minute interval. One at zero has a row too."""
        rows = latest_dispatch(library.published(query.date, query.run, "real_time"), query.resource, query.sc)
        return _reply(request, query, rows, "dispatch")

    return router


def _add_view(router: APIRouter, library: Library, view: str, columns: tuple[str, ...]) -> None:
    table = RESULTS[view]
    filters: dict[str, Any] = {name: (str, Field("", description=f"Only rows with this `{name}`.")) for name in columns}
    if "sc" in columns and "sc" not in table.dtypes:
        filters["sc"] = (str, Field("", description=_OF_A_COORDINATOR))
    asked = create_model(f"{view.capitalize()}Query", __base__=_ViewQuery, **filters)
    fields: dict[str, Any] = {
        "trade_date": date,
        "run_id": (int | None, Field(description="Null in the day under way")),
    }
    fields |= {each.name: (_TYPES.get(each.dtype, str) | None, Field(description=each.doc)) for each in table.columns}

    def rows(request: Request, query: Annotated[asked, Query()]) -> Response:
        given: Any = query
        equal = {name: getattr(given, name) for name in columns}
        opened = library.published(given.date, given.run, "settlement" if view == "ledger" else "day_ahead")
        return _reply(request, given, view_rows(opened, view, equal, given.since), view)

    described = f"The rows of the view `{view}`, in order of time. {table.doc}."
    responses = _rows_of(create_model(f"{view.capitalize()}Row", **fields))
    router.add_api_route(f"/{view}", rows, name=view, description=described, responses=responses)


def _rows_of(model: Any) -> dict[int | str, dict[str, Any]]:
    headers = {
        "X-Total-Count": {"description": "How many rows match", "schema": {"type": "integer"}},
        "Link": {"description": 'With rel="next", the address of the rows that follow', "schema": {"type": "string"}},
    }
    return {200: {"model": list[model], "content": {"text/csv": {"schema": {"type": "string"}}}, "headers": headers}}


def _reply(request: Request, query: _DayQuery, rows: pl.DataFrame, name: str) -> Response:
    headers = {"X-Total-Count": str(rows.height)}
    if (following := query.offset + query.limit) < rows.height:
        # The date and run are pinned, so that a rerun or midnight cannot change a stored day between two pages.
        pinned = {"date": rows["trade_date"][0], "offset": following}
        if "run_id" in rows.columns and not rows["run_id"].has_nulls():
            pinned["run"] = rows["run_id"][0]
        headers["Link"] = f'<{request.url.include_query_params(**pinned)}>; rel="next"'
    rows = rows.slice(min(query.offset, rows.height), query.limit)
    if query.format == "csv":
        headers["Content-Disposition"] = f'attachment; filename="{name}.csv"'
        return Response(as_csv(rows), media_type="text/csv", headers=headers)
    return Response(as_json(rows), media_type="application/json", headers=headers)
