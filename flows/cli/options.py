"""Arguments and options that several commands share."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from schemas.errors import InputError

DEFAULT_DB = Path("market.duckdb")
_MOST_DAYS = 3660


def date_option(flag: str, description: str) -> Any:
    return typer.Option(flag, help=description, parser=_parse_date, metavar="YYYY-MM-DD")


def date_range(first: date, last: date | None) -> list[date]:
    days = ((last or first) - first).days + 1
    if days < 1:
        raise InputError(f"--to {last} is before --date {first}")
    if days > _MOST_DAYS:
        raise InputError(f"--to {last} makes a range of {days:,} days; the most is {_MOST_DAYS:,}")
    return [first + timedelta(days=n) for n in range(days)]


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2020-07-06") from None


CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")]
Db = Annotated[Path, typer.Option("--db", metavar="FILE", help="The store.")]
# For commands that use no store, so that a script can give every command the same --db.
UnusedDb = Annotated[Path | None, typer.Option("--db", hidden=True)]
TradeDate = Annotated[date, date_option("--date", "The trade date.")]
LastDate = Annotated[date | None, date_option("--to", "The last trade date of a range.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")]
