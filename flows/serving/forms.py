"""The operator's forms for the day under way. Their parameters and docstrings are what the UI shows."""

import logging
from collections.abc import Callable
from typing import Annotated, Literal

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed
from pydantic import Field

from flows.serving.market import ServedMarket
from schemas.errors import InputError, RunError
from schemas.vocabulary import CONFORMANCE_REASONS
from tasks.operating.entries import Operator
from tasks.operating.entries.operator import USUAL_HOURS, USUAL_OUTAGE_DAYS

_REFUSED = "Nothing was entered."
_GIVEN = Field(min_length=1, pattern=r"\S")
_TIME = Field(pattern=r"^\s*((\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d\S*|\d{4}-\d\d-\d\d)?\s*$")
_TIME_FORMAT = "HH:MM in market time, or YYYY-MM-DD HH:MM."

Who = Annotated[str, _GIVEN, Field(description="Your name, which is stored with the entry.")]
Reason = Annotated[str, _GIVEN, Field(description="Why. Auditors will read this.")]
Start = Annotated[str, _TIME, Field(description=f"{_TIME_FORMAT} Empty is the next interval.")]
End = Annotated[str, _TIME, Field(description=f"{_TIME_FORMAT} Empty is {USUAL_HOURS} hours after the start.")]
OutageEnd = Annotated[
    str, _TIME, Field(description=f"{_TIME_FORMAT} Empty is {USUAL_OUTAGE_DAYS} days after the start.")
]
Area = Annotated[str, Field(description="Leave it empty if the market has one area.")]
Market = Annotated[
    Literal["rt", "rtd", "fmm", "stuc"],
    Field(description="rt is all of real time, rtd the 5-minute market, and fmm the 15-minute market."),
]
Equipment = Annotated[str, _GIVEN, Field(description="The resource or branch.")]
Resource = Annotated[str, _GIVEN, Field(description="A generator, VER, storage resource, import or export.")]


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs any failed state once more as the process exits, as an unexpected exception with a traceback."""
    return not (record.exc_info and str(record.exc_info[1]).startswith(_REFUSED))


def _submit(entered_by: str, entry: Callable[[Operator], str]) -> State:
    """A mistake ends the run as failed, with one line and no `dame.run.failed`."""
    try:
        market = ServedMarket.from_environment()
        said = entry(Operator(market.case, entered_by, market.now))
    except (InputError, RunError) as error:
        logging.getLogger("prefect.flow_runs").addFilter(_is_news)
        return Failed(message=f"{_REFUSED} {' '.join(str(error).split())}")
    get_run_logger().info(said)
    return Completed(message=said)


@flow(name="operator-enter-conformance", flow_run_name="conform {mw} MW")
def enter_conformance(
    mw: Annotated[float, Field(description="MW added to the load forecast; negative lowers it.")],
    reason: Annotated[str, Field(description="Why.", json_schema_extra={"enum": list(CONFORMANCE_REASONS)})],
    entered_by: Who,
    detail: Annotated[str, Field(description="More on why, in your own words.")] = "",
    area: Area = "",
    market: Market = "rt",
    start: Start = "",
    end: End = "",
) -> State:
    """Adjust an area's load forecast from the next interval. It replaces any earlier conformance for that time."""
    return _submit(
        entered_by, lambda operator: operator.enter_conformance(mw, reason, area, market, start, end, detail)
    )


@flow(name="operator-end-conformance", flow_run_name="end conformance")
def end_conformance(reason: Reason, entered_by: Who, area: Area = "", market: Market = "rt", at: Start = "") -> State:
    """End an area's conformance from the next interval."""
    return _submit(entered_by, lambda operator: operator.end_conformance(reason, area, market, at))


@flow(name="operator-enter-outage", flow_run_name="outage")
def enter_outage(
    name: Equipment,
    reason: Reason,
    entered_by: Who,
    available_mw: Annotated[float, Field(description="The MW still available; 0 is fully out.", ge=0)] = 0,
    start: Start = "",
    end: OutageEnd = "",
) -> State:
    """Take a resource or a branch out, or derate it, from the next interval. Later day-ahead markets see it too."""
    return _submit(entered_by, lambda operator: operator.enter_outage(name, reason, available_mw, start, end))


@flow(name="operator-end-outage", flow_run_name="end outage")
def end_outage(name: Equipment, reason: Reason, entered_by: Who, at: Start = "") -> State:
    """Return a resource or a branch to full service from the next interval."""
    return _submit(entered_by, lambda operator: operator.end_outage(name, reason, at))


@flow(name="operator-enter-exceptional-dispatch", flow_run_name="order {mw} MW")
def enter_exceptional_dispatch(
    resource: Resource,
    mw: Annotated[float, Field(description="The output ordered, in MW; negative charges storage.")],
    reason: Reason,
    entered_by: Who,
    start: Start = "",
    end: End = "",
) -> State:
    """Order a resource to an output from the next interval, whatever it bid."""
    return _submit(entered_by, lambda operator: operator.enter_exceptional_dispatch(resource, mw, reason, start, end))


@flow(name="operator-end-exceptional-dispatch", flow_run_name="end order")
def end_exceptional_dispatch(resource: Resource, reason: Reason, entered_by: Who, at: Start = "") -> State:
    """Give a resource back to the market from the next interval."""
    return _submit(entered_by, lambda operator: operator.end_exceptional_dispatch(resource, reason, at))
