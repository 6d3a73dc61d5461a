"""`dame correct-price`."""

from typing import Annotated

import typer

from flows.cli.explain import InMarket
from flows.cli.options import DEFAULT_DB, Db, TradeDate
from flows.cli.run import RequestedBy

app = typer.Typer()


@app.command("correct-price")
def correct_price(
    trade_date: TradeDate,
    market: InMarket,
    at: Annotated[str, typer.Option(metavar="HH:MM", help="The interval, or the first of several, in market time.")],
    price: Annotated[float, typer.Option(help="The right price, in $/MWh or $/MW per hour.")],
    reason: Annotated[str, typer.Option(help="Why; it is stored with the correction.")],
    until: Annotated[str | None, typer.Option(metavar="HH:MM", help="When the last interval ends.")] = None,
    location: Annotated[
        str | None, typer.Option(help="A node or LAP; for ancillary services, a region. All unless given.")
    ] = None,
    product: Annotated[str, typer.Option(help="energy, ren, or a reserve product.")] = "energy",
    requested_by: RequestedBy = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Replace a published price and settle the day again. Nothing is solved, and the original price stays visible."""
    from flows.command.terminal import point_to_results, running
    from tasks.running.correction_entries import correction_request
    from tasks.running.request import PriceCorrection, current_user
    from tasks.showing.run_diff import diff_runs, diff_text
    from tasks.store import find_run

    correction = PriceCorrection.checked(
        market=market.value, at=at, until=until, location=location, product=product, price=price, reason=reason
    )
    request = correction_request(db, trade_date, correction, requested_by or current_user())
    with running() as run_all:
        (run_id,) = run_all([request])
    if parent := find_run(db, trade_date, run_id).parent_run_id:
        print(diff_text(diff_runs(db, parent, run_id)))
    point_to_results(db)
