"""The real-time markets: short-term unit commitment (STUC), the 15-minute market (FMM) and 5-minute dispatch (RTD)."""

from dame_models.real_time.market import RealTime, RunFailed, run_real_time
from dame_models.real_time.publishing import IntervalResult, real_time_tables
from dame_models.real_time.state import RealTimeState

__all__ = ["IntervalResult", "RealTime", "RealTimeState", "RunFailed", "real_time_tables", "run_real_time"]
