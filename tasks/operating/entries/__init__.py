"""The operator's entries: a conformance, an outage or an exceptional dispatch, entered or ended as the day goes."""

from tasks.operating.entries.operator import Operator

__all__ = ["Operator"]
