import pytest

from dame_models.analysis.totals import day_totals
from dame_models.verify.cleared import Cleared
from tasks.showing.compare import comparison_path
from tasks.showing.compare.comparison import Comparison, VariantResult
from tasks.showing.compare.measures import MEASURES
from tests.dame_models.hourly import hourly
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


def test_a_design_that_buys_no_imbalance_reserve_shows_the_tests_that_it_fails():
    outcomes = {}
    for design in ("integrated", "sequential"):
        market = hourly(design).unit("G", 200, 20).load(80).bid("G", "iru", (50, 2)).require("iru", 10)
        totals = day_totals(Cleared(market.run("sufficiency").day, "dam"))
        outcomes[design] = VariantResult(totals={DAY: totals})
    lines = [" ".join(line.split()) for line in Comparison(outcomes, 250).as_text().splitlines()]
    assert lines[0] == "integrated sequential Difference"
    assert {"Failed sufficiency tests 0 96 +96", "Day-ahead reserve cost, $ 480 0 -480"} <= set(lines)


def test_a_second_comparison_of_a_day_leaves_the_first_page_alone(tmp_path):
    comparison_path(tmp_path, [DAY], 1).touch()
    assert [file.name for file in tmp_path.iterdir()] == [f"compare-{DAY}.html"]
    assert comparison_path(tmp_path, [DAY], 6).name == f"compare-{DAY}-run-6.html"
