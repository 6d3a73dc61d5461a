"""Who gains, when AWAY moves from real time alone into the day-ahead market. `two_areas` works out the amounts."""

import json
import re
from dataclasses import replace

import polars as pl
import pytest

from tasks.showing.compare import compare_days
from tasks.showing.compare.findings import most_moved
from tasks.showing.compare.gains import BY_AREA
from tasks.showing.compare.page import comparison_parts
from tasks.showing.compare.side_by_side import Party
from tests.runs import DAY, NEXT_DAY, three_units
from tests.two_areas import settled_day


@pytest.fixture(scope="module")
def comparison():
    return compare_days({role: [settled_day(role)] for role in ("eim", "edam")})


def lines(comparison):
    return [" ".join(line.split()) for line in comparison.as_text().splitlines()]


def charts(comparison):
    page = "".join(comparison_parts(comparison, "about"))
    found = re.findall(r"<figcaption>(.*?)</figcaption>.*?application/json\">(.*?)</script>", page)
    return {title: json.loads(figure) for title, figure in found}


def changed(comparison, variant, **totals):
    outcome = comparison.outcomes[variant]
    outcome = replace(outcome, totals={DAY: outcome.totals[DAY] | totals})
    return replace(comparison, outcomes=comparison.outcomes | {variant: outcome})


def test_the_terminal_shows_each_area_coordinator_and_technology(comparison):
    assert {
        "Net cost by area, $ (lower is better) eim edam Difference",
        "AWAY 15,840 20,160 +4,320",
        "HOME 99,360 95,040 -4,320",
        "Total 115,200 115,200 0",
        "Production cost, $ 115,200 115,200 0",
        # As `eim`, CHEAP is paid nothing for the 60 MW of its base schedule, and the utility pays nothing for them.
        "CHEAP 28,800 0 -28,800",
        "UTILITY 86,400 115,200 +28,800",
        "coal -28,800 0 +28,800",
        "With edam in place of eim, HOME gains $4,320 and AWAY loses $4,320.",
    } <= set(lines(comparison))
    assert "in the eim role the units of AWAY are not paid" in " ".join(lines(comparison))
    assert "smaller than the commitment gap" not in comparison.as_text()


def test_rows_for_csv_have_each_amount_and_gain_and_the_time_to_solve(comparison):
    rows = {measure.label: values for measure, values in comparison.rows()}
    assert rows["Net cost of area HOME, $"] == [99360, 95040]
    assert rows["Gain of area HOME, $"] == [0, 4320]
    assert rows["Gain of technology coal, $"] == [0, 28800]
    seconds = rows["Time to solve day-ahead, s"][1] + rows["Time to solve real time, s"][1]
    assert seconds == pytest.approx(settled_day("edam").result("solves")["seconds"].sum())


def test_the_chart_draws_a_lower_net_cost_as_a_gain(comparison):
    figure = charts(comparison)["Gain by area, against eim"]
    assert figure["layout"]["yaxis"]["ticktext"] == ["AWAY ", "HOME "]
    assert figure["data"][0]["x"] == [-4320, 4320]


def test_a_difference_smaller_than_the_larger_gap_is_marked_everywhere(comparison):
    loose = changed(changed(comparison, "eim", dam_gap=5000), "edam", dam_gap=100, production_cost=115_500)
    assert {"AWAY 15,840 20,160 ~ +4,320", "coal -28,800 0 +28,800"} <= set(lines(loose))
    assert "Of that, output off dispatch 0 -300 ~ -300" in lines(loose)
    said = " ".join(lines(loose))
    assert "HOME gains $4,320 (within the gap)" in said
    assert "differs from that of eim by $300, which is smaller than the commitment gap of $5,000" in said
    assert max(charts(loose)["Gain by area, against eim"]["data"][0]["marker"]["opacity"]) < 1
    assert "Some gains or losses are smaller than the commitment gap." in loose.warnings()
    marked = loose.frame().filter("within_gap").select("measure", "name", "difference")
    assert marked.rows() == [
        ("Production cost", None, 300),
        ("Net cost by area", "AWAY", 4320),
        ("Net cost by area", "HOME", -4320),
    ]


def with_area_costs(comparison, **amounts):
    outcomes = {
        name: replace(each, amounts={DAY: each.amounts[DAY] | {BY_AREA: amounts[name]}})
        for name, each in comparison.outcomes.items()
    }
    return replace(comparison, outcomes=outcomes)


@pytest.mark.parametrize(("before", "after", "gain"), [(200.4, 100.6, 100), (200.6, 100.4, 100), (200.5, 100, 101)])
def test_table_sentence_chart_and_csv_round_a_gain_alike(comparison, before, after, gain):
    found = with_area_costs(comparison, eim={"HOME": before}, edam={"HOME": after})
    assert next(line for line in lines(found) if line.startswith("HOME ")).endswith(f" -{gain}")
    assert f"HOME gains ${gain}." in found.as_text()
    assert charts(found)["Gain by area, against eim"]["data"][0]["text"] == [f"+{gain}"]
    assert {measure.label: values for measure, values in found.rows()}["Gain of area HOME, $"] == [0, gain]


def test_the_verdict_names_the_gap_that_it_clears_and_the_financial_positions(comparison):
    found = with_area_costs(comparison, eim={"HOME": 900, None: 0}, edam={"HOME": 100, None: 800})
    assert (
        "HOME gains $800. Each amount stands above the commitment gap of $50. "
        "Financial positions, such as virtual bids, lose $800."
    ) in " ".join(lines(changed(found, "eim", dam_gap=50)))
    assert "stands above" not in " ".join(lines(changed(found, "eim", dam_gap=801)))


def test_a_change_of_role_is_warned_of_without_settlement_too(comparison):
    unsettled = replace(comparison, outcomes={k: replace(v, amounts={}) for k, v in comparison.outcomes.items()})
    warning = "The day-ahead costs count AWAY only outside the eim role"
    for each in (comparison, unsettled):
        assert warning in " ".join(lines(each))
        assert warning in "".join(comparison_parts(each, "about"))


def test_the_gap_in_dollars_is_the_objective_less_the_bound():
    day = settled_day("eim")
    loosened = day.result("solves").with_columns(bound=pl.col("objective") - 10)
    found = compare_days({"one": [replace(day, results=day.results | {"solves": loosened})]}).frame()
    # The market's commitment and AWAY's own count, and no other pass does.
    assert found.filter(measure="Commitment gap", unit="$")["value"].item() == pytest.approx(20)


def test_a_range_sums_its_days(comparison):
    twice = {
        name: replace(
            each,
            totals=dict.fromkeys((DAY, NEXT_DAY), each.totals[DAY]),
            amounts=dict.fromkeys((DAY, NEXT_DAY), each.amounts[DAY]),
        )
        for name, each in comparison.outcomes.items()
    }
    both = replace(comparison, outcomes=twice)
    assert "HOME 198,720 190,080 -8,640" in lines(both)
    assert "".join(comparison_parts(both, "about")).count("99,360") == 2


def test_days_that_were_not_settled_say_why_they_have_no_gains():
    comparison = compare_days({"one": [three_units().run("day_ahead").day]})
    assert "run through settlement" in " ".join(lines(comparison))
    assert "run through settlement" in "".join(comparison_parts(comparison, "about"))


def test_a_long_list_keeps_the_largest_differences_and_its_total():
    parties = [Party("A", [9, 10]), Party("B", [0, -50]), Party("C", [5, 7])]
    assert most_moved(parties, 2) == [Party("B", [0, -50]), Party("2 others", [14, 17])]
