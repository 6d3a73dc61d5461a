"""`dame explain`."""

import shutil
import sys
import textwrap
from enum import StrEnum
from typing import Annotated

import typer

from flows.cli.options import DEFAULT_DB, Db
from flows.cli.stored_run import RunId, StoredDate, chosen_run
from tasks.wording import printable

app = typer.Typer()
explain = typer.Typer(help="Say why a stored price, award, charge or test came out as it did.", no_args_is_help=True)
app.add_typer(explain, name="explain")


class Market(StrEnum):
    DAM = "dam"
    FMM = "fmm"
    RTD = "rtd"

    @property
    def stage(self) -> str:
        return "day_ahead" if self is Market.DAM else "real_time"


At = Annotated[str | None, typer.Option(metavar="HH:MM", help="A time in the interval, in market time.")]
InMarket = Annotated[Market, typer.Option(help="Day-ahead, 15-minute or 5-minute.")]


@explain.command()
def price(
    trade_date: StoredDate = None,
    at: At = None,
    location: Annotated[str | None, typer.Option(help="A node or LAP; for ancillary services, a region.")] = None,
    market: InMarket = Market.DAM,
    product: Annotated[str, typer.Option(help="energy, ren, or a reserve product.")] = "energy",
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """A price: its parts, binding limits, marginal resources and penalties. The highest, unless you say which."""
    run = chosen_run(db, trade_date, run_id)
    from tasks.showing.explain import day_behind, explain_price

    day, source = day_behind(db, run, market.stage)
    _say(explain_price(day, market.value, product, location, at) + source)


@explain.command()
def award(
    resource: Annotated[str, typer.Argument(metavar="RESOURCE", help="The resource.")],
    trade_date: StoredDate = None,
    at: At = None,
    market: InMarket = Market.DAM,
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Why a resource got this much, or did not run. At its highest price, unless you say when."""
    run = chosen_run(db, trade_date, run_id)
    from tasks.showing.explain import day_behind, explain_award

    day, source = day_behind(db, run, market.stage)
    _say(explain_award(day, resource, market.value, at) + source)


@explain.command()
def charge(
    name: Annotated[str, typer.Argument(metavar="CHARGE", help="The charge, such as dam_energy.")],
    trade_date: StoredDate = None,
    sc: Annotated[str | None, typer.Option("--sc", help="Only this scheduling coordinator's lines.")] = None,
    resource: Annotated[str | None, typer.Option(help="Only this resource's lines.")] = None,
    at: At = None,
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """A charge: its rule, quantities and prices."""
    run = chosen_run(db, trade_date, run_id)
    from tasks.showing.explain import day_behind, explain_charge

    day, source = day_behind(db, run, "settlement")
    _say(explain_charge(day, name, sc, resource, at) + source)


@explain.command()
def test(
    name: Annotated[str | None, typer.Argument(metavar="[TEST]", help="Only this test, such as ramping.")] = None,
    trade_date: StoredDate = None,
    area: Annotated[str | None, typer.Option(help="Only this area.")] = None,
    at: At = None,
    run_id: RunId = None,
    db: Db = DEFAULT_DB,
) -> None:
    """What each failed sufficiency test counted. Given TEST and --at, a passed one too."""
    run = chosen_run(db, trade_date, run_id)
    from tasks.showing.explain import day_behind, explain_tests

    day, source = day_behind(db, run, "sufficiency", own_results=True)
    _say(explain_tests(day, area, name, at) + source)


def _say(paragraphs: list[str]) -> None:
    """A terminal gets wrapped lines, and a pipe a line for each paragraph. An indented table stays as it is."""
    width = min(shutil.get_terminal_size().columns, 110)
    for at, text in enumerate(paragraphs):
        item = text.startswith("- ")
        if not text.startswith(" "):
            text = printable(text)
            if sys.stdout.isatty():
                text = textwrap.fill(text, width, subsequent_indent="  " * item, break_on_hyphens=False)
        print("\n" * (at > 0 and not item) + text)
