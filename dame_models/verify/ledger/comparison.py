"""The stored ledger against the recomputed one, line by line and in both directions."""

import numpy as np
import polars as pl

from dame_models.verify.findings import Finding, Findings, flag_rows
from dame_models.verify.ledger.book import Book, Lines
from schemas.table import TIME

_KEY = ["interval_start", "sc", "resource", "charge", "item"]
_OMITTED = 2e-4
"""$ below which a line may be left out, with room for floating-point error."""
_CENT = 0.01


def compare(book: Book) -> Findings:
    ledger = book.day.result("ledger")
    if total := ledger["amount"].sum():
        yield Finding("ledger_total", f"the ledger sums to {total}, not zero")
    if abs(unexplained := sum(lines.exact.sum() for lines in book.lines)) > _CENT:
        yield Finding("ledger_total", f"the charges as defined leave ${unexplained:.2f} unaccounted for")
    # With both of those zero, what `rounding` takes can only be the other lines' rounding.
    rounding = -float(ledger.filter(pl.col("charge") != "rounding")["amount"].sum())
    book.pool("rounding", np.array([rounding]), np.ones(len(book.fleet)))

    stored = ledger.with_columns(pl.col("amount").cast(pl.Float64))
    both = _expected(book).join(stored, on=_KEY, how="full", nulls_equal=True, coalesce=True)
    quantity, price, amount, exact = pl.col("quantity"), pl.col("price"), pl.col("amount"), pl.col("exact").fill_null(0)
    slack = _OMITTED + 1e-9 * exact.abs() + _CENT * (pl.col("charge") == "rounding")
    over = amount.abs() - (quantity * price).abs()
    is_rounded = (over <= _CENT / 2 + 1e-7) & (
        over > -_CENT / 2 + pl.when(amount.abs() < 1e5).then(2e-10).otherwise(-1e-7)
    )
    pool = ["interval_start", "charge", "item"]
    given = amount.fill_null(0)
    beyond_share = given - (given.sum() * pl.col("right_quantity") / pl.col("right_quantity").sum())
    matters = exact.abs() > 10 * _OMITTED

    faults = {
        "{charge} {item} has no line, and should have one of {exact}": amount.is_null() & (exact.abs() > slack),
        "{charge} {item} is {quantity} x {price}, not {right_quantity} x {right_price}": (
            (quantity * price - exact).abs() > slack
        )
        | matters & ((quantity - pl.col("right_quantity")).abs() > 1e-4),
        "{charge} {item} covers {interval_minutes} minutes, not {minutes}": pl.col("interval_minutes")
        != pl.col("minutes"),
        "{charge} {item} has the amount {amount} for {quantity} x {price}": pl.when(pl.col("pooled"))
        .then((amount - exact).abs() > 1.5 * _CENT + slack)
        .when(pl.col("pooled").is_null())
        .then(amount.abs() > _CENT)
        .otherwise(~is_rounded | (amount * exact < 0)),
    }
    yield from _report(both, faults)
    pools = {
        "the pool {charge} {item} is not shared out whole": (
            (given.sum() - exact.sum()).abs() > _CENT / 2 + _OMITTED
        ).over(pool),
        "the odd cents of {charge} {item} do not go to the largest remainders": (
            beyond_share.max() - beyond_share.min() > _CENT + 1e-6
        ).over(pool),
    }
    yield from _report(both.filter("pooled"), pools)


def _report(lines: pl.DataFrame, faults: dict[str, pl.Expr]) -> Findings:
    wrong = lines.select(fault.fill_null(False).alias(detail) for detail, fault in faults.items())
    for flags in wrong.iter_columns():
        if flags.any():
            rows = lines.filter(flags).sort(pl.col("charge") == "rounding", *_KEY)
            rows = rows.with_columns(
                pl.format("({})", "item").fill_null("").alias("item"), who=pl.coalesce("resource", "sc")
            )
            yield from flag_rows("ledger", rows, "who", flags.name)


def _expected(book: Book) -> pl.DataFrame:
    words: dict[str | None, int] = {}
    parts = [_cells(book, lines, words) for lines in book.lines]
    rows = pl.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    spelled = pl.Series(list(words), dtype=pl.String)
    rows = rows.with_columns(
        pl.col("interval_start").cast(TIME),
        *(spelled.gather(rows[name]).alias(name) for name in _KEY[1:]),
        exact=pl.col("right_quantity") * pl.col("right_price"),
    )
    # A CRR or trade whose rows change within an interval still has one line.
    contract = pl.col("charge").is_in(["crr", "trade"])
    merged = (
        rows.filter(contract)
        .group_by(*_KEY, "minutes", "pooled")
        .agg(pl.sum("right_quantity", "exact"), pl.first("right_price"))
    )
    return pl.concat([rows.filter(~contract), merged.select(rows.columns)])


def _cells(book: Book, lines: Lines, words: dict[str | None, int]) -> dict[str, np.ndarray]:
    """The lines that have a quantity and a price, with their text as indices into `words`."""
    row, period = np.nonzero(lines.exact)
    minutes = book.rtd.grid.minutes * book.fives // lines.quantity.shape[1]
    texts = {
        "sc": [book.scs[sc] for sc in lines.sc],
        "resource": lines.resource,
        "charge": [lines.charge],
        "item": lines.item,
    }
    codes = {
        name: np.array([words.setdefault(word, len(words)) for word in each], dtype=np.int64)
        for name, each in texts.items()
    }
    return {
        "interval_start": book.rtd.grid.edges_us[0] + period * minutes * 60_000_000,
        **{name: np.broadcast_to(code, len(lines.sc))[row] for name, code in codes.items()},
        "minutes": np.full(len(row), minutes),
        "pooled": np.full(len(row), lines.pooled),
        "right_quantity": lines.quantity[row, period],
        "right_price": lines.price[row, period],
    }
