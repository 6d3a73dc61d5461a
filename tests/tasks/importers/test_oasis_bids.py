from datetime import date

import polars as pl
import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.errors import InputError
from tasks.case import check_day, read_case
from tasks.importers.oasis import import_oasis
from tasks.importers.published import compare_with_published
from tests.tasks.importers.oasis_files import at, bid_file, csv_text, curve, lmp, load, own, renewable, save

DAY = date(2018, 11, 3)
DEMAND = own(1, 200, "LOAD")


def imported(folder, *groups, others=(), **options):
    files = [save(folder, f"report{n}", text) for n, text in enumerate([bid_file(DEMAND, *groups), *others])]
    notes = import_oasis(folder / "case", files, **options)
    return read_case(folder / "case"), "\n".join(notes)


def steps(case, resource, hour=0, product="energy"):
    rows = case["bids"].filter(
        pl.col("start") <= at(hour), pl.col("end") > at(hour), resource=str(resource), product=product
    )
    return rows.select("mw", "price").rows()


def resource(case, name):
    return case["resources"].filter(resource=str(name)).row(0, named=True)


def test_a_points_price_holds_up_to_the_next_point_in_any_row_order(tmp_path):
    case, notes = imported(tmp_path, curve(2, (238, 100), (140, 10), (251, 100), (237, 11)))
    assert steps(case, 2) == [(237, 10), (238, 11), (251, 100)]
    assert "first price (1 resource, up to 140 MW)" in notes


def test_the_markup_on_minimum_load_is_spread_over_the_steps_it_overtakes(tmp_path):
    case, _ = imported(tmp_path, curve(2, (100, 20), (200, 50), (250, 50)), min_load_markup=1.5)
    assert steps(case, 2) == [(200, 25), (250, 50)]


def test_self_schedules_add_up_but_do_not_raise_the_curve(tmp_path):
    case, _ = imported(tmp_path, own(2, 20, hours=(0, 2)) * 2, own(2, 10, hours=(1, 2)), curve(2, (50, 30), (80, 30)))
    assert steps(case, 2, hour=0) == [(40, None), (80, 30)]
    assert steps(case, 2, hour=1) == [(50, None), (80, 30)]
    assert steps(case, 2, hour=23) == [(80, 30)]


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 3, 0, 1], [3, 0, 1, 2]])
def test_configurations_are_one_plant_counted_once(tmp_path, order):
    points = [(20, 40), (50, 40), (40, 30), (100, 30)]
    case, notes = imported(tmp_path, curve(2, *(points[index] for index in order)))
    # 40 MW at $40 and 60 MW at $30.
    assert steps(case, 2) == [(100, 34)]
    assert "where that falls (1 resource, up to 100 MW)" in notes


def test_an_intertie_is_an_export_only_if_its_prices_fall(tmp_path):
    case, notes = imported(
        tmp_path,
        curve(2, (0, 20), (50, 25), (70, 25), kind="INTERTIE"),
        curve(3, (0, 20), (50, 15), (90, 15), kind="INTERTIE", hours=(0, 1)),
        own(3, 30, "INTERTIE", hours=(1, 2)),
        curve(4, (0, 20), (10, 20), kind="INTERTIE"),
        own(5, 15, "INTERTIE"),
    )
    assert [resource(case, name)["kind"] for name in (2, 3, 4, 5)] == ["import", "export", "import", "import"]
    assert (steps(case, 3), steps(case, 3, hour=1)) == ([(50, 20), (90, 15)], [(30, None)])
    assert "are exports (1 resource, up to 90 MW)" in notes
    assert "show none, are imports (2 resources, up to 25 MW)" in notes


def test_an_intertie_that_bids_both_ways_is_two_resources(tmp_path):
    selling = curve(2, (0, 20), (50, 25), (70, 25), kind="INTERTIE", hours=(0, 1))
    case, _ = imported(tmp_path, selling, curve(2, (0, 9), (30, 5), (40, 5), kind="INTERTIE", hours=(1, 2)))
    assert [resource(case, name)["kind"] for name in ("2", "2_export")] == ["import", "export"]
    assert (steps(case, 2, hour=1), steps(case, "2_export", hour=1)) == ([], [(30, 9), (40, 5)])


def test_options_last_until_they_are_given_again(tmp_path):
    _, notes = imported(tmp_path, own(5, 15, "INTERTIE"), undirected_interties="omit")
    assert "show none, are left out (1 resource, up to 15 MW)" in notes
    assert imported(tmp_path)[0]["resources"]["resource"].to_list() == ["1"]
    assert imported(tmp_path, undirected_interties="import")[0]["resources"]["resource"].to_list() == ["1", "5"]
    with pytest.raises(InputError, match="--undirected-interties export: Input should be 'import' or 'omit'"):
        imported(tmp_path, undirected_interties="export")


def test_a_curve_from_negative_mw_is_storage_that_charges_only_as_far_as_each_hour_bids(tmp_path):
    case, _ = imported(
        tmp_path,
        curve(2, (-10, 5), (0, 40), (10, 40), hours=(0, 1)),
        curve(2, (-4, 5), (0, 40), (10, 40), hours=(1, 2)),
    )
    battery = resource(case, 2)
    assert (battery["kind"], battery["pmin_mw"], battery["energy_mwh"]) == ("storage", -10, 40)
    assert steps(case, 2) == [(0, 5), (10, 40)]
    assert steps(case, 2, hour=1) == [(-4, -150), (0, 5), (10, 40)]


def test_capacity_bids(tmp_path):
    case, notes = imported(
        tmp_path,
        curve(2, (0, 20), (100, 2000), (120, 2000)),
        own(2, 5, product="SR"),
        curve(2, (30, 4), (10, 1), product="SR"),
        curve(2, (25, 6), product="RU"),
        curve(2, ("", 0.5), product="RMU") * 2,
        curve(2, (60, 3), product="RC"),
        own(2, 7, product="LFU"),
        curve(3, (0, 20), (40, 20)),
        curve(3, ("", "")),
    )
    assert steps(case, 2) == [(100, 20), (120, 1000)]
    assert steps(case, 2, product="spin") == [(5, None), (35, 4)]
    assert steps(case, 2, product="mileage_up") == [(25, 0.5)]
    assert (steps(case, 2, product="rcu"), steps(case, 3, product="rcu")) == ([(60, 3)], [(40, 0)])
    assert "Left out: LFU bids of type GENERATOR, which this market does not buy (1 resource, up to 7 MW)" in notes
    assert "moved to them (1 resource, up to 20 MW)" in notes


def test_real_time_bids_hold_in_real_time_alone(tmp_path):
    case, _ = imported(tmp_path, curve(2, (0, 20), (90, 20)), curve(2, (0, 35), (90, 35), run="RTM", hours=(0, 1)))
    assert case["bids"].filter(resource="2").select("market", "price").rows() == [(None, 20), ("rt", 35)]


def test_a_forecast_displaces_load_bids_and_nothing_is_counted_twice(tmp_path):
    others = [csv_text([load(260, hour=1)]), csv_text([renewable(70, hour=hour) for hour in (1, 30)])]
    case, _ = imported(
        tmp_path, curve(1, (200, 50), (230, 50), kind="LOAD"), curve(2, (0, 20), (400, 20)), others=others
    )
    assert case["forecasts"].filter(name="ISO")["mw"].to_list() == [230, 260, *[230] * 22]
    assert set(case["bids"].filter(pl.col("start") < at(24))["resource"]) == {"1", "2"}
    assert steps(case, "NP15_solar", hour=30) == [(70, 0)]
    assert check_day(case, DAY) == []


def test_bids_alone_clear_the_25_hour_day_and_are_compared_with_published_prices(tmp_path):
    day = (24, 49)
    bids = bid_file(
        own(1, 100, "LOAD", hours=day),
        own(1, 60, "LOAD", hours=(26, 27)),
        curve(2, (40, 20), (120, 45), (200, 45), hours=day),
    )
    prices = [lmp(price, part, hour=hour) for hour in range(24, 49) for price, part in ((25, "MCE"), (99, "LMP"))]
    import_oasis(tmp_path / "case", [save(tmp_path, "a", bids), save(tmp_path, "b", csv_text(prices))])
    cleared = run_stages(MarketDay(read_case(tmp_path / "case"), date(2018, 11, 4)), "day_ahead")
    energy = cleared.result("prices").filter(product="energy").sort("interval_start")["price"]
    # The dear hour is the second 01:00.
    assert energy.to_list() == pytest.approx([20] * 8 + [45] * 4 + [20] * 88, abs=1e-3)
    assert compare_with_published(cleared) == [
        "day-ahead energy: published mean $25.00 against our $21.00 (-16%); mean absolute error $5.60 over 25 hours"
    ]
