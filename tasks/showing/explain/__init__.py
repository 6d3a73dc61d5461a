"""Why a stored price, award, charge or test came out as it did. An explanation is a list of paragraphs."""

from tasks.showing.explain.award import explain_award
from tasks.showing.explain.charge import explain_charge
from tasks.showing.explain.price import explain_price
from tasks.showing.explain.subject import day_behind
from tasks.showing.explain.sufficiency import explain_tests

__all__ = ["day_behind", "explain_award", "explain_charge", "explain_price", "explain_tests"]
