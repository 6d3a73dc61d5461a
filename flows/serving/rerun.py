"""The operator's rerun. Its parameters are the form in the UI."""

from datetime import date, timedelta
from typing import Annotated, Literal

from prefect import flow
from pydantic import BaseModel, Field

from flows.serving.deployed import after_crash, on_duty
from schemas.stages import StageName
from schemas.vocabulary import CONFORMANCE_REASONS
from tasks.case import parse_overrides
from tasks.running.request import RunRequest


class Adjustment(BaseModel):
    # A `ConformanceEntry` with no field that may be None, which the UI would show as a choice between types.
    mw: float = Field(title="MW", description="Added to the load forecast; negative lowers it.")
    reason: str = Field(json_schema_extra={"enum": list(CONFORMANCE_REASONS)})
    market: Literal["rt", "rtd", "fmm", "stuc", "dam"] = Field(
        "rt",
        description="rt is all of real time, rtd the 5-minute market, fmm the 15-minute; dam is the RUC net short.",
    )
    area: str = Field("", description="Leave it empty if the market has one area.")
    start: str = Field("00:00", description="HH:MM in market time.")
    end: str = Field("24:00", description="HH:MM in market time. The interval that starts then is not adjusted.")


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
Overrides = Annotated[list[str], Field(description="One setting in each, such as limiter=legacy or mip_gap=0.001.")]
Conformance = Annotated[
    list[Adjustment],
    Field(description="Adjustments to the load forecast. For a RUC net short, choose the market dam."),
]
LaterDays = Annotated[
    int, Field(description="Also rerun this many following days, with the same choices.", ge=0, le=366)
]
Force = Annotated[bool, Field(description="Solve again even where nothing has changed.")]


@flow(name="operator-rerun", flow_run_name="rerun {trade_date}", on_crashed=[after_crash])
def rerun(
    trade_date: TradeDate,
    reason: Reason,
    requested_by: Who,
    first_stage: First = "validate",
    inputs: Inputs = "stored inputs",
    overrides: Overrides = [],  # noqa: B006 (the form shows an empty list, and nothing changes it)
    conformance: Conformance = [],  # noqa: B006
    later_days: LaterDays = 0,
    force: Force = False,
) -> list[int]:
    """Run a stored trade day again. Choose Run, then Custom run. The run's artifacts show what changed."""
    with on_duty() as duties:
        for ahead in range(later_days + 1):
            request = RunRequest.checked(
                db=duties.market.db,
                trade_date=trade_date + timedelta(days=ahead),
                case=None if inputs == "stored inputs" else duties.market.case,
                first=first_stage,
                through=None,
                reason=reason,
                requested_by=requested_by,
                overrides=parse_overrides([entry for entry in overrides if entry.strip()]),
                conformance=[entry.model_dump() for entry in conformance],
                force=force,
                rerun=True,
            )
            duties.run_ids.append(duties.run(request))
    return duties.run_ids
