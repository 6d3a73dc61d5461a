"""The ledger, by charge and by coordinator."""

import polars as pl
from markupsafe import Markup

from dame_models.analysis.totals import paid_by_load
from tasks.showing.pages import Cell, Subtotal, chart, fold, grid, note, table
from tasks.showing.pages.figures import BLUE, ORANGE, bars
from tasks.showing.report.links import DayLinks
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
    whose_load = fold("What load paid, by charge", charges_table(paid_by_load(view.day), view.links))
    return [note(said), *ledger_parts(ledger, view.links), whose_load]


def ledger_parts(ledger: pl.DataFrame, links: DayLinks) -> list[Markup]:
    """Any lines with `sc`, `charge` and `amount`, summed each way."""
    charges, coordinators = _sums(ledger, "charge"), _sums(ledger, "sc")
    rows = [[links.coordinator(sc), *map(dollars, amounts)] for sc, *amounts in coordinators.iter_rows()]
    by_coordinator = table(["Coordinator", *_HEADINGS], rows, ["Total", *_totals(coordinators)], len(rows))
    return [
        grid([_bars(charges, "charge"), _bars(coordinators, "coordinator")]),
        grid([charges_table(ledger, links), by_coordinator]),
        fold("Each coordinator's charges", _each_coordinators_charges(ledger, links)),
    ]


def charges_table(ledger: pl.DataFrame, links: DayLinks, **whose: str) -> Markup:
    """`whose` narrows each charge's explanation to the coordinator or resource that the lines are of."""
    sums = _sums(ledger, "charge")
    rows = [
        [links.why(charge, "charge", charge=charge, **whose), *map(dollars, amounts)]
        for charge, *amounts in sums.iter_rows()
    ]
    return table(["Charge", *_HEADINGS], rows, ["Total", *_totals(sums)])


def _each_coordinators_charges(ledger: pl.DataFrame, links: DayLinks) -> Markup:
    sums = _sums(ledger, "sc", "charge")
    rows: list[list[Cell]] = []
    for (sc,), own in sums.partition_by("sc", as_dict=True).items():
        rows += [
            [sc, links.why(charge, "charge", charge=charge, sc=sc), *map(dollars, amounts)]
            for _, charge, *amounts in own.iter_rows()
        ]
        rows.append(Subtotal([links.coordinator(sc), "Subtotal", *_totals(own)]))
    return table(["Coordinator", "Charge", *_HEADINGS], rows, ["Total", "", *_totals(sums)], len(rows))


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


def _totals(sums: pl.DataFrame) -> list[str]:
    return [dollars(sums[name].sum()) for name in _AMOUNTS]
