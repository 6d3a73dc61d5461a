"""The real-time markets: short-term unit commitment (STUC), the 15-minute market (FMM) and 5-minute dispatch (RTD)."""

from dame_models.real_time.market import run_real_time

__all__ = ["run_real_time"]
