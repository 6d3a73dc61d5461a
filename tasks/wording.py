"""How summaries, reports, explanations and importers' notes write money, quantities, names and market time."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from zoneinfo import ZoneInfo

MARKET_NAMES = {"dam": "day-ahead", "fmm": "15-minute", "rtd": "5-minute"}
PRODUCT_NAMES = {
    "energy": "energy",
    "ren": "reliability energy",
    "rcu": "reliability capacity up",
    "rcd": "reliability capacity down",
    "iru": "imbalance reserve up",
    "ird": "imbalance reserve down",
    "reg_up": "regulation up",
    "reg_down": "regulation down",
    "spin": "spinning reserve",
    "non_spin": "non-spinning reserve",
    "mileage_up": "mileage up",
    "mileage_down": "mileage down",
    "fru": "flexible ramp up",
    "frd": "flexible ramp down",
    "corrective": "corrective capacity",
    "ghg": "greenhouse-gas attribution",
}


def dollars(amount: float | Decimal, places: int = 2) -> str:
    """In full, with halves rounded away from zero as the ledger does."""
    rounded = Decimal(f"{amount:.9f}").quantize(Decimal(10) ** -places, ROUND_HALF_UP)
    return f"{'-' if rounded < 0 else ''}${abs(rounded):,f}"


def figure(value: float, places: int = 2) -> str:
    """To at most that many places."""
    text = f"{value:z,.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def mw(value: float) -> str:
    return f"{figure(value)} MW"


def count(number: float, noun: str) -> str:
    plural = "" if number == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{number:,.10g} {noun}{plural}"


def printable(text: str) -> str:
    """A name from a case must not be able to break the line or steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def clock(moment: datetime, timezone: str) -> str:
    """HH:MM in market time, with the zone's abbreviation in the hour that the clocks repeat."""
    local = moment.astimezone(ZoneInfo(timezone))
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if repeated else f"{local:%H:%M}"


def moment(time: datetime, trade_date: date, timezone: str) -> str:
    """As `clock`, with the seconds if there are any, and with the date if it is not the trade date."""
    local, text = time.astimezone(ZoneInfo(timezone)), clock(time, timezone)
    seconds = f":{local:%S}" if local.second else ""
    return text[:5] + seconds + text[5:] + ("" if local.date() == trade_date else f" on {local.date()}")
