"""What a market run settles for so that it can publish. Users query these phrases in `solves.notes`, so they stay."""

from enum import StrEnum


class Fallback(StrEnum):
    LOSSES_UNSETTLED = "losses not converged"
    PRICE_UNSET = "price set by no bid"
    ROWS_WIDENED = "rows widened"
    TIES_UNSHARED = "ties not shared"
