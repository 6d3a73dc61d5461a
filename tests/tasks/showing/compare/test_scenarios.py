import pickle
import shutil

import pytest

from schemas.errors import InputError
from tasks.running.remote import job_for, work
from tasks.running.request import RunRequest, ScenarioFolder
from tasks.running.run_context import RunContext
from tasks.showing.compare import make_variants
from tasks.showing.compare.stored import stored_comparisons
from tasks.showing.compare.variants import check_scenarios
from tests.runs import DAY, Desk, run_request, three_units


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, three_units())


def scenario(desk, name, **files):
    (desk.folder / name).mkdir()
    for table, text in files.items():
        (desk.folder / name / ("market.toml" if table == "market" else f"{table}.csv")).write_text(text + "\n")
    return f"{name}={desk.folder / name}"


def requests(desk, *scenarios, through="day_ahead"):
    variants = make_variants(desk.case, [], [], [], scenarios)
    return [each for variant in variants for each in variant.requests(desk.db, desk.case, [DAY], through)]


def test_scenarios_are_crossed_with_designs_after_the_unchanged_case(desk):
    tight = scenario(desk, "tight", market="mip_gap = 0.001")
    alone = make_variants(desk.case, [], [], ["mip_gap=0.5"], [tight])
    assert [(each.name, each.overrides) for each in alone] == [
        ("base", {"mip_gap": 0.5}),
        ("tight", {"mip_gap": 0.001}),
    ]
    crossed = make_variants(desk.case, ["edam", "sequential"], [], [], [tight])
    assert [each.name for each in crossed] == ["base edam", "base sequential", "tight edam", "tight sequential"]


def test_a_faulty_scenario_is_refused_before_anything_runs(desk):
    tight = scenario(desk, "tight", market="mip_gap = 0.001")
    for varied, texts, message in (
        ([], ["tight"], "NAME=DIR"),
        ([], ["gas=nowhere"], "nowhere does not exist"),
        ([], [tight, tight], "Two scenarios"),
        ([], [tight.replace("tight=", "base=")], "unchanged case"),
        (["mip_gap=0,0.1"], [tight], "both varied and set by the scenario tight"),
    ):
        with pytest.raises(InputError, match=message):
            make_variants(desk.case, [], varied, [], texts)
    with pytest.raises(InputError, match=r"big/resources\.csv, row 2, column pmax_mw"):
        check_scenarios(requests(desk, scenario(desk, "big", resources="resource,pmax_mw\nG1,-1")))


def test_only_a_study_can_have_a_scenario(desk):
    with pytest.raises(InputError, match="only in a study"):
        RunRequest.checked(
            db=desk.db, case=desk.case, trade_date=DAY, scenario=ScenarioFolder(name="a", folder=desk.folder)
        )


@pytest.mark.slow
def test_a_scenario_is_recorded_and_leaves_the_real_day_alone(desk):
    desk.run(through="day_ahead")
    gas = scenario(desk, "gas", bids="resource,product,mw,price\nG1,energy,100,40", market="mip_gap = 0.001")
    # In the order in which a cluster might finish them.
    for request in reversed(requests(desk, gas)):
        run_request(request)
    sql = (
        "SELECT scenario_name, scenario_folder, is_current, avg(price) FROM runs JOIN history.prices USING (run_id) "
        "WHERE product = 'energy' GROUP BY ALL ORDER BY min(run_id)"
    )
    assert desk.rows(sql) == [(None, None, True, 20), ("gas", gas[4:], False, 30), (None, None, False, 20)]
    assert [list(each.variants) for each in stored_comparisons(desk.db)] == [["base", "gas"]]
    assert desk.faults() == []


@pytest.mark.slow
def test_a_worker_needs_neither_folder(desk):
    request = requests(desk, scenario(desk, "small", resources="resource,pmax_mw\nG1,50"))[1]
    job = pickle.dumps(job_for(request, RunContext()))
    for folder in (desk.case, request.scenario.folder):
        shutil.rmtree(folder)
    [prices] = [part.rows for parts in work(pickle.loads(job)).values() for part in parts if part.name == "prices"]
    assert prices.filter(product="energy")["price"].unique().to_list() == [30]


@pytest.mark.slow
def test_a_scenario_changes_its_own_history_and_lends_it_to_no_real_run(desk):
    market = three_units(uncertainty_method="histogram")
    past = {"start": f"{-24 * 60}:00", "end": "00:00"}
    desk.write(market.forecast("ISO", 80, market="dam", **past).forecast("ISO", 87, market="rt", **past))
    wild = scenario(desk, "wild", forecasts=f"name,mw,market,start,end\nISO,95,rt,2026-04-01,{DAY}")
    for request in requests(desk, wild, through="requirements"):
        run_request(request)
    market = three_units(uncertainty_method="histogram")
    market.rows["forecasts"].clear()
    desk.write(market.forecast("ISO", 80, start="00:00", end="48:00"))
    desk.run(through="requirements")
    sql = "SELECT round(max(mw)) FROM history.requirements WHERE product = 'iru' GROUP BY run_id ORDER BY run_id"
    assert desk.rows(sql) == [(7,), (15,), (7,)]
