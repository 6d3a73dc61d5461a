"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

DEFAULT_DB = Path("market.duckdb")


def date_option(flag: str, description: str) -> Any:
    return typer.Option(flag, help=description, parser=_parse_date, metavar="YYYY-MM-DD")


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2020-07-06") from None


CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="The case folder.")]
Db = Annotated[Path, typer.Option("--db", help="The store.")]
TradeDate = Annotated[date, date_option("--date", "The trade date.")]
LastDate = Annotated[date | None, date_option("--to", "The last trade date of a range.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")]
