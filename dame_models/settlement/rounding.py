"""The last charge, and the proof that it is no plug."""

from math import fsum

from dame_models.settlement.book import Book
from dame_models.settlement.lines import Lines
from schemas.errors import RunError

HALF_CENT = 0.005


def rounding(book: Book) -> Lines:
    """Takes only what rounding moved. Exact amounts that do not cancel by themselves are a fault."""
    lines = book.lines(*book.posted)
    residual = fsum(lines["exact"].to_numpy())
    if abs(residual) >= HALF_CENT:
        raise RunError(
            f"The ledger of {book.day.trade_date} does not balance: before rounding, its charges and offsets leave "
            f"${residual:,.4f}. Nothing was settled."
        )
    moved = residual - int(lines["cents"].sum()) / 100
    if abs(moved) > HALF_CENT * (lines.height + 1):
        raise RunError(f"Rounding moved ${moved:,.2f} on {book.day.trade_date}, more than half a cent per line.")
    return book.share_daily(round(moved, 2), book.everyone)
