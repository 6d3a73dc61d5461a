"""The state of a market: what is stored, what needs attention, and what is due next. It imports no Prefect."""

from tasks.operating.status.model import Concern, DayStatus, Failure, ServiceStatus, Status, Upcoming
from tasks.operating.status.reading import late_day_ahead, read_status

__all__ = [
    "Concern",
    "DayStatus",
    "Failure",
    "ServiceStatus",
    "Status",
    "Upcoming",
    "late_day_ahead",
    "read_status",
]
