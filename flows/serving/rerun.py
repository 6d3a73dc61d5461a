"""The operator's rerun. Its parameters are the form in the UI."""

from datetime import date, timedelta
from typing import Annotated, Literal

from prefect import flow
from pydantic import BaseModel, Field

from flows.serving.deployed import after_crash, on_duty
from flows.serving.plain_failures import failing_plainly
from schemas.stages import StageName
from schemas.vocabulary import CONFORMANCE_REASONS
from tasks.case import parse_overrides
from tasks.operating.too_soon import is_too_soon
from tasks.running.later_days import rerun_requests
from tasks.running.request import RunRequest
from tasks.running.run_context import current_context

# The form checks these patterns before it makes a run. The second allows the dated times that `time_on` reads.
_KEY_AND_VALUE = r"^\s*$|="
_TIME = r"^\s*(\d\d?:[0-5]\d|\d{4}-?\d\d-?\d\d.*)?\s*$"


class Adjustment(BaseModel):
    # A `ConformanceEntry` with no field that may be None, which the UI would show as a choice between types.
    mw: float = Field(title="MW", description="Added to the load forecast; negative lowers it.")
    reason: str = Field(json_schema_extra={"enum": list(CONFORMANCE_REASONS)})
    market: Literal["rt", "rtd", "fmm", "stuc", "dam"] = Field(
        "rt",
        description="rt is all of real time, rtd the 5-minute market, fmm the 15-minute; dam is the RUC net short.",
    )
    area: str = Field("", description="Leave it empty if the market has one area.")
    start: str = Field("00:00", description="HH:MM in market time.", pattern=_TIME)
    end: str = Field(
        "24:00",
        description="HH:MM in market time; 00:00 is midnight too. The interval that starts then is not adjusted.",
        pattern=_TIME,
    )


TradeDate = Annotated[date, Field(description="The day to run again. Its earlier run stays in the store.")]
Reason = Annotated[str, Field(description="Why. Auditors will read this.", min_length=1, pattern=r"\S")]
Who = Annotated[str, Field(description="Your name, which is stored with the run.", min_length=1, pattern=r"\S")]
First = Annotated[
    StageName, Field(description="Stages before this one are kept as stored. validate runs the whole day again.")
]
Inputs = Annotated[
    Literal["stored inputs", "current case files"],
    Field(description="Choose the case files to pick up bids, forecasts or meter data that have been corrected."),
]
ClearOverrides = Annotated[
    str, Field(description="Earlier overrides to give up, such as limiter, mip_gap; or all. The others are kept.")
]
Overrides = Annotated[
    list[Annotated[str, Field(pattern=_KEY_AND_VALUE)]],
    Field(description="One setting in each, such as limiter=legacy or mip_gap=0.001. Later reruns keep them."),
]
Conformance = Annotated[
    list[Adjustment],
    Field(description="Adjustments to the load forecast. For a RUC net short, choose the market dam."),
]
KeepConformance = Annotated[
    bool, Field(description="With the case files: keep the conformance of earlier reruns, which is otherwise dropped.")
]
ClearConformance = Annotated[bool, Field(description="Take out the conformance of earlier reruns.")]
FirstDayOnly = Annotated[
    bool, Field(description="With later_days: enter the conformance on the first day alone, and not on each.")
]
LaterDays = Annotated[
    int,
    Field(
        description="Also rerun this many following days, with the same choices, up to the last that is stored.",
        ge=0,
        le=366,
    ),
]
Force = Annotated[bool, Field(description="Solve again even where nothing has changed.")]


@flow(name="operator-rerun", flow_run_name="rerun {trade_date}", on_crashed=[after_crash])
@failing_plainly
def rerun(
    trade_date: TradeDate,
    reason: Reason,
    requested_by: Who,
    first_stage: First = "validate",
    inputs: Inputs = "stored inputs",
    clear_overrides: ClearOverrides = "",
    overrides: Overrides = [],  # noqa: B006 (the form shows an empty list, and nothing changes it)
    conformance: Conformance = [],  # noqa: B006
    keep_conformance: KeepConformance = False,
    clear_conformance: ClearConformance = False,
    later_days: LaterDays = 0,
    conformance_first_day_only: FirstDayOnly = False,
    force: Force = False,
) -> list[int]:
    """Run a stored trade day again. Choose Run, then Custom run. The run's artifacts show what changed."""
    with on_duty() as duties:
        first = RunRequest.checked(
            db=duties.market.db,
            trade_date=trade_date,
            case=None if inputs == "stored inputs" else duties.market.case,
            first=first_stage,
            through=None,
            reason=reason,
            requested_by=requested_by,
            clear_overrides=clear_overrides.replace(",", " ").split(),
            overrides=parse_overrides([entry for entry in overrides if entry.strip()], source="overrides"),
            conformance=[entry.model_dump() for entry in conformance],
            keep_conformance=keep_conformance,
            clear_conformance=clear_conformance,
            force=force,
            rerun=True,
        )
        last_date = trade_date + min(timedelta(days=later_days), date.max - trade_date)
        repeat, warn = not conformance_first_day_only, current_context().warn
        for request in rerun_requests(first, last_date, repeat, is_too_soon, warn):
            duties.run_ids.append(duties.run(request))
    return duties.run_ids
