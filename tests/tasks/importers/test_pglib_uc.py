"""The instances here are made up."""

import json

import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.errors import InputError
from tasks.case import read_case
from tasks.importers.pglib_uc import TRADE_DATE, read_pglib_uc


def unit(pmin, pmax, price, min_load_cost=0, **changes):
    return {
        "must_run": 0,
        "power_output_minimum": pmin,
        "power_output_maximum": pmax,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), pmax),
        **dict.fromkeys(("time_up_minimum", "time_down_minimum", "time_down_t0"), 1),
        **dict.fromkeys(("power_output_t0", "unit_on_t0", "time_up_t0"), 0),
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [
            {"mw": pmin, "cost": min_load_cost},
            {"mw": pmax, "cost": min_load_cost + price * (pmax - pmin)},
        ],
        **changes,
    }


def instance(folder, demand, reserves=None, renewables=None, **thermal):
    content = {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": thermal,
        "renewable_generators": renewables or {},
    }
    (folder / "instance.json").write_text(json.dumps(content))
    return folder / "instance.json"


def optimum(path):
    read_pglib_uc(path).write(path.parent / "case")
    day = run_stages(MarketDay(read_case(path.parent / "case", {"mip_gap": 0}), TRADE_DATE), "day_ahead")
    assert day.result("shortfalls").is_empty()
    return pytest.approx(day.result("solves").filter(pass_name="ifm")["objective"].item(), abs=0.01)


def test_all_48_hours_count_and_a_start_costs_by_its_time_off(tmp_path):
    tiers = [{"lag": 1, "cost": 100}, {"lag": 30, "cost": 700}]
    wind = {"W": {"power_output_minimum": [0] * 48, "power_output_maximum": [60] * 40 + [10] * 8}}
    path = instance(tmp_path, [50] * 48, renewables=wind, G=unit(20, 100, 3000, 500, startup=tiers))
    assert optimum(path) == 700 + 8 * (500 + 20 * 3000)


def test_ramp_holds_through_a_start_and_a_short_instance_ends_freely(tmp_path):
    cheap = unit(10, 100, 1, ramp_up_limit=20, ramp_down_limit=20, time_up_minimum=8)
    # The cheap unit gives 30 then 50 MW, of which 10 are free.
    assert optimum(instance(tmp_path, [80, 80], A=cheap, B=unit(0, 100, 10))) == (20 + 40) + 10 * (50 + 30)


def test_reserve_shares_the_hours_ramp_with_no_shorter_window(tmp_path):
    online = {"unit_on_t0": 1, "time_up_t0": 5, "power_output_t0": 60}
    units = {"A": unit(10, 200, 1, ramp_up_limit=30, ramp_down_limit=30, **online), "B": unit(0, 100, 2, 1000)}
    # Coming down by 20 MW leaves A 50 MW of ramp for reserve, so B is needed only for the 51st.
    assert optimum(instance(tmp_path, [40], [50], **units)) == 30
    assert optimum(instance(tmp_path, [40], [51], **units)) == 1030


def test_what_was_changed_is_said(tmp_path):
    bent = [{"mw": 10, "cost": 0}, {"mw": 20, "cost": 300}, {"mw": 30, "cost": 400}]
    imported = read_pglib_uc(
        instance(tmp_path, [20], G=unit(10, 30, 0, piecewise_production=bent, ramp_startup_limit=5, fuel="gas"))
    )
    assert imported.case()["bids"].filter(resource="G").select("mw", "price").rows() == [(30, 20)]
    for words in ("not convex", "below the minimum", "the keys fuel"):
        assert words in "\n".join(imported.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ramp_up_limit": "fast"}, "thermal_generators, G, ramp_up_limit: Input should be a valid number"),
        ({"power_output_maximum": 90}, "G: piecewise_production must rise from"),
        ({"startup": None}, "G, startup"),
    ],
)
def test_faults_are_named_by_their_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_pglib_uc(instance(tmp_path, [20], G=unit(10, 30, 1) | changes))


def test_series_must_have_every_period(tmp_path):
    with pytest.raises(InputError, match="reserves has 1 values for 2 time_periods"):
        read_pglib_uc(instance(tmp_path, [20, 20], [1], G=unit(10, 30, 1)))
