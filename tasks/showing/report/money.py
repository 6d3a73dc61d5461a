"""The ledger, by charge and by coordinator."""

import polars as pl
from markupsafe import Markup

from dame_models.analysis.totals import paid_by_load
from tasks.showing.pages import Cell, chart, fold, grid, note, table
from tasks.showing.pages.figures import BLUE, ORANGE, bars
from tasks.showing.report.view import DayView
from tasks.wording import count, dollars

_MOST_BARS = 12
_AMOUNTS = ("owed", "paid", "net")
_HEADINGS = ("Owed", "Paid out", "Net")


def money(view: DayView) -> list[Markup]:
    ledger = view.day.result("ledger")
    said = (
        f"The ledger's {count(ledger.height, 'line')} sum to {dollars(ledger['amount'].sum())}. "
        "A positive amount is owed by a coordinator, and a negative one is paid to it."
    )
    if view.day.result("settled_meters")["estimated"].any():
        said += " Some or all meters are estimated, from dispatch and the load forecast."
    charges, coordinators = _sums(ledger, "charge"), _sums(ledger, "sc")
    return [
        note(said),
        grid([_bars(charges, "charge"), _bars(coordinators, "coordinator")]),
        grid([_table(charges, "Charge"), _table(coordinators, "Coordinator")]),
        fold("What load paid, by charge", _table(_sums(paid_by_load(view.day), "charge"), "Charge")),
        fold("Each coordinator's charges", _table(_sums(ledger, "sc", "charge"), "Coordinator", "Charge")),
    ]


def _sums(ledger: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The largest first, within the leading keys."""
    amount = pl.col("amount")
    sums = ledger.group_by(keys).agg(owed=amount.filter(amount > 0).sum(), paid=amount.filter(amount < 0).sum())
    size = pl.max_horizontal("owed", -pl.col("paid"))
    return sums.with_columns(net=pl.col("owed") + pl.col("paid")).sort(*keys[:-1], -size, keys[-1])


def _bars(sums: pl.DataFrame, what: str) -> Markup:
    """One that would dwarf all the others is left to the table."""
    title, size = f"By {what}", sums.select(pl.max_horizontal("owed", -pl.col("paid"))).to_series()
    if sums.height > 2 and size[0] > 5 * size[1]:
        title, sums = f"{title}, other than {sums[0, 0]}", sums[1:]
    top = sums.head(_MOST_BARS)
    owed, paid = (top[name].cast(pl.Float64).to_numpy() for name in ("owed", "paid"))
    series = {"paid out": (paid, BLUE), "owed": (owed, ORANGE)}
    title += f": the largest {top.height}" if top.height < sums.height else ""
    return chart(title, bars(top.to_series(0).to_list(), series, "$")) if top.height else Markup()


def _table(sums: pl.DataFrame, *headings: str) -> Markup:
    keys = len(headings)
    rows: list[list[Cell]] = [[*row[:keys], *map(dollars, row[keys:])] for row in sums.iter_rows()]
    total = ["Total", *[""] * (keys - 1), *(dollars(sums[name].sum()) for name in _AMOUNTS)]
    return table([*headings, *_HEADINGS], rows, total)
