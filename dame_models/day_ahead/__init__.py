"""The day-ahead market."""

from dame_models.day_ahead.market import clear_day_ahead

__all__ = ["clear_day_ahead"]
