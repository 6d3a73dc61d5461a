"""Whether each area could look after itself: three tests around the day-ahead market, four before each hour."""

from dame_models.sufficiency.day_ahead import check_day_ahead
from dame_models.sufficiency.hourly import HourlyTests
from dame_models.sufficiency.outlook import Outlook

__all__ = ["HourlyTests", "Outlook", "check_day_ahead"]
