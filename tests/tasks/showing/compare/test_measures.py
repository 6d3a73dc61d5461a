import pytest

from dame_models.analysis.totals import day_totals
from dame_models.verify.cleared import Cleared
from tasks.showing.compare.comparison import Comparison, VariantResult
from tasks.showing.compare.measures import MEASURES
from tests.runs import DAY, three_units


def labels(totals):
    return [measure.label for measure, _ in Comparison({"one": VariantResult(totals={DAY: totals})}, 250).rows()]


@pytest.fixture(scope="module")
def day_ahead_totals():
    return day_totals(Cleared(three_units().run("day_ahead").day, "dam"))


def test_only_the_measures_of_stages_that_were_not_run_are_left_out(day_ahead_totals):
    prices = ["Day-ahead energy price, $/MWh", "Day-ahead price to load, $/MWh"]
    assert labels(day_ahead_totals) == [*prices, *(measure.label for measure in MEASURES["Day-ahead"])]


def test_a_total_that_is_missing_from_a_stage_that_ran_is_an_error(day_ahead_totals):
    with pytest.raises(KeyError, match="dam_reserve_cost"):
        labels({name: value for name, value in day_ahead_totals.items() if name != "dam_reserve_cost"})
