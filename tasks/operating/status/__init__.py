"""The state of a market: what is stored, what needs attention, and what is due next. It imports no Prefect."""

from tasks.operating.status.model import Concern, DayStatus, DueNext, Failure, ServiceStatus, Status
from tasks.operating.status.reading import late_day_ahead, read_status

__all__ = [
    "Concern",
    "DayStatus",
    "DueNext",
    "Failure",
    "ServiceStatus",
    "Status",
    "late_day_ahead",
    "read_status",
]
