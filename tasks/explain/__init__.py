"""Why a stored price, award, charge or test came out as it did. An explanation is a list of paragraphs."""

from tasks.explain.award import explain_award
from tasks.explain.charge import explain_charge
from tasks.explain.price import explain_price
from tasks.explain.subject import day_behind
from tasks.explain.sufficiency import explain_tests

__all__ = ["day_behind", "explain_award", "explain_charge", "explain_price", "explain_tests"]
