"""The stored ledger against the recomputed one, line by line and in both directions."""

import numpy as np
import polars as pl

from dame_models.verify.findings import Finding, Findings, flag_rows
from dame_models.verify.ledger.book import AuditBook, AuditLines
from schemas.table import TIME

CONTRACTS = ("crr", "trade")
"""Their terms may change within an interval, which then has a line for each set of terms."""

_KEY = ["interval_start", "sc", "resource", "charge", "item"]
_OMITTED = 2e-4
"""$ below which a line may be left out, with room for floating-point error."""
_CENT = 0.01
_FLOAT_ERROR = 1e-15
"""The share of an amount that a few floating-point operations may lose."""


def compare(book: AuditBook) -> Findings:
    ledger = book.day.result("ledger")
    # The definitions must balance by themselves, so what `rounding` takes can only be the other lines' rounding.
    unexplained = sum(lines.exact.sum() for lines in book.lines)
    rounding = -float(ledger.filter(pl.col("charge") != "rounding")["amount"].sum())
    book.pool("rounding", np.array([rounding]), np.ones(len(book.fleet)))

    both = _expected(book).join(_stored(ledger), on=_KEY, how="full", nulls_equal=True, coalesce=True)
    yield from _report(both, _line_faults())
    yield from _report(both.filter("pooled"), _pool_faults())
    if total := ledger["amount"].sum():
        yield Finding("ledger_total", f"the ledger sums to {total}, not zero")
    if abs(unexplained) > _CENT:
        yield Finding("ledger_total", f"the charges as defined leave ${unexplained:.4f} unaccounted for")


def _line_faults() -> dict[str, pl.Expr]:
    amount, right = pl.col("amount"), pl.col("right_exact").fill_null(0)
    slack = _OMITTED + 1e-9 * right.abs() + _CENT * (pl.col("charge") == "rounding")
    other_quantity = (right.abs() > 10 * _OMITTED) & ((pl.col("quantity") - pl.col("right_quantity")).abs() > 1e-4)
    other_terms = ((pl.col("exact") - right).abs() > slack) | other_quantity
    off_share = (amount - right).abs() > 1.5 * _CENT + slack
    # A line that is not due passes only as floating-point dust, which in a pool may still draw a cent.
    other_amount = (
        pl.when("pooled").then(off_share).otherwise(pl.col("misrounded") & (pl.col("pooled").is_not_null() | off_share))
    )
    return {
        "{charge} {item} has no line, and should have one of {right_exact}": amount.is_null() & (right.abs() > slack),
        "{charge} {item} is {quantity} x {price} = {exact}, "
        "not {right_quantity} x {right_price} = {right_exact}": other_terms,
        "{charge} {item} has the amount {amount} for {quantity} x {price}": other_amount,
        "{charge} {item} covers {interval_minutes} minutes, not {minutes}": pl.col("interval_minutes")
        != pl.col("minutes"),
    }


def _pool_faults() -> dict[str, pl.Expr]:
    """By largest remainders, no line is more than a cent further above its share than another."""
    pool, amount, demand = ["interval_start", "charge", "item"], pl.col("amount").fill_null(0), pl.col("right_quantity")
    above_share = amount - amount.sum().over(pool) * demand / demand.sum().over(pool)
    left_over = (amount - pl.col("right_exact")).sum().over(pool).abs()
    spread = above_share.max().over(pool) - above_share.min().over(pool)
    noise = 1e-6 + _FLOAT_ERROR * amount.abs().sum().over(pool)
    return {
        "the pool {charge} {item} is not shared out whole": left_over > _CENT / 2 + _OMITTED + noise,
        "the odd cents of {charge} {item} do not go to the largest remainders": spread > _CENT + noise,
    }


def _stored(ledger: pl.DataFrame) -> pl.DataFrame:
    """The ledger with each line's exact amount, and whether it is not that to the cent, halves away from zero."""
    amount, exact = pl.col("amount").cast(pl.Float64), pl.col("quantity") * pl.col("price")
    rounded_up = amount.abs() - exact.abs()
    # A float cannot tell which side of a half cent a very large amount lies on.
    noise = 1e-7 + _FLOAT_ERROR * amount.abs()
    half_down = pl.when(amount.abs() < 1e5).then(2e-10).otherwise(-noise) - _CENT / 2
    misrounded = (rounded_up > _CENT / 2 + noise) | (rounded_up <= half_down) | (amount * exact < 0)
    rows = ledger.with_columns(amount, exact=exact, misrounded=misrounded)
    return _contracts_summed(
        rows, pl.sum("quantity", "amount", "exact"), pl.first("price", "interval_minutes"), pl.col("misrounded").any()
    )


def _contracts_summed(rows: pl.DataFrame, *columns: pl.Expr) -> pl.DataFrame:
    contract = pl.col("charge").is_in(CONTRACTS)
    return pl.concat([rows.filter(~contract), rows.filter(contract).group_by(_KEY).agg(*columns).select(rows.columns)])


def _report(lines: pl.DataFrame, faults: dict[str, pl.Expr]) -> Findings:
    wrong = lines.select(fault.fill_null(False).alias(detail) for detail, fault in faults.items())
    for flags in wrong.iter_columns():
        if flags.any():
            rows = lines.filter(flags).sort(pl.col("charge") == "rounding", *_KEY)
            rows = rows.with_columns(
                pl.format("({})", "item").fill_null("").alias("item"), who=pl.coalesce("resource", "sc")
            )
            yield from flag_rows("ledger", rows, "who", flags.name)


def _expected(book: AuditBook) -> pl.DataFrame:
    words: dict[str | None, int] = {}
    parts = [_cells(book, lines, words) for lines in book.lines]
    rows = pl.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    spelled = pl.Series(list(words), dtype=pl.String)
    rows = rows.with_columns(
        pl.col("interval_start").cast(TIME),
        *(spelled.gather(rows[name]).alias(name) for name in _KEY[1:]),
        right_exact=pl.col("right_quantity") * pl.col("right_price"),
    )
    return _contracts_summed(
        rows, pl.sum("right_quantity", "right_exact"), pl.first("right_price", "minutes", "pooled")
    )


def _cells(book: AuditBook, lines: AuditLines, words: dict[str | None, int]) -> dict[str, np.ndarray]:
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
