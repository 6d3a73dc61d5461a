"""Which earlier dates the stage reads. The last of them is its cut-off."""

from datetime import date, timedelta

from schemas.settings import Settings


def history_dates(settings: Settings, trade_date: date) -> list[date]:
    """The dates whose forecasts a trade day's estimate may use; none if nothing is estimated."""
    return [] if settings.uncertainty_method == "none" else window(settings, trade_date)


def delivery_dates(settings: Settings, trade_date: date) -> list[date]:
    """The dates whose meters and dispatch it may use; only a design that counts firm energy uses any."""
    estimates = settings.uncertainty_method != "none" or settings.estimate_multipliers
    return window(settings, trade_date) if estimates and settings.traits.counts_firm_energy else []


def window(settings: Settings, trade_date: date) -> list[date]:
    """The `history_days` dates that end at the cut-off."""
    last = trade_date - timedelta(days=settings.history_lag_days)
    return [last - timedelta(days=back) for back in reversed(range(settings.history_days))]
