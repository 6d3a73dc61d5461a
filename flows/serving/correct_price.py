"""The operator's price correction. Its parameters are the form in the UI."""

from datetime import date
from typing import Annotated, Literal

from prefect import flow
from pydantic import Field

from flows.serving.deployed import after_crash, on_duty
from flows.serving.plain_failures import failing_plainly
from flows.serving.rerun import Reason, Who
from schemas.vocabulary import PRICED_PRODUCTS
from tasks.running.correction_entries import correction_request
from tasks.running.request import PriceCorrection

TradeDate = Annotated[date, Field(description="The day of the wrong price. Its earlier run stays in the store.")]
Market = Annotated[
    Literal["dam", "fmm", "rtd"], Field(description="dam is day-ahead, fmm the 15-minute market and rtd the 5-minute.")
]
At = Annotated[str, Field(description="The interval, or the first of several: HH:MM in market time.", pattern=r"\S")]
Until = Annotated[str, Field(description="When the last interval ends: HH:MM. Empty corrects one interval.")]
Price = Annotated[float, Field(description="The right price, in $/MWh or $/MW per hour.")]
Location = Annotated[str, Field(description="A node or LAP; for ancillary services, a region. Empty is all of them.")]
Product = Annotated[str, Field(description="What it is the price of.", json_schema_extra={"enum": [*PRICED_PRODUCTS]})]


@flow(name="operator-correct-price", flow_run_name="correct a price of {trade_date}", on_crashed=[after_crash])
@failing_plainly
def correct_price(
    trade_date: TradeDate,
    market: Market,
    at: At,
    price: Price,
    reason: Reason,
    requested_by: Who,
    until: Until = "",
    location: Location = "",
    product: Product = "energy",
) -> list[int]:
    """Replace a published price and settle the day again. Nothing is solved. The run's artifacts show what changed."""
    with on_duty() as duties:
        correction = PriceCorrection.checked(
            market=market,
            at=at,
            until=until.strip() or None,
            location=location.strip() or None,
            product=product,
            price=price,
            reason=reason,
        )
        duties.run_ids.append(duties.run(correction_request(duties.market.db, trade_date, correction, requested_by)))
    return duties.run_ids
