"""A day-ahead market on RTS-GMLC, from the importer to the public interface."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tasks import api
from tasks.importers.rts_gmlc import import_rts_gmlc

pytestmark = pytest.mark.slow

DAY = date(2020, 7, 6)
MIP_GAP = 0.01
# Release 0.1.0 found a commitment at this cost, and proved that none is cheaper than this bound.
KNOWN_COST = 2_038_168.68
KNOWN_BOUND = 2_033_843.84


def hourly_mw(case, hours, names):
    rows = case["forecasts"].filter(pl.col("market") == "dam", pl.col("name").is_in(names.to_list()))
    return np.array([rows.filter(start=hour)["mw"].sum() for hour in hours])


def cheapest_blocks(unit, bids):
    """(price, MW) under a unit's cost curve: up to its most efficient output at that average cost, then as bid."""
    steps = bids.filter(resource=unit["resource"], product="energy").sort("mw")
    ends_mw, prices = steps["mw"].to_numpy(), steps["price"].to_numpy()
    widths_mw = np.diff(ends_mw, prepend=unit["pmin_mw"])
    average = (unit["min_load_cost_per_h"] + np.cumsum(widths_mw * prices)) / ends_mw
    at_minimum = unit["min_load_cost_per_h"] / unit["pmin_mw"]
    if at_minimum <= average.min():
        return [(at_minimum, unit["pmin_mw"]), *zip(prices, widths_mw, strict=True)]
    best = average.argmin()
    return [(average[best], ends_mw[best]), *zip(prices[best + 1 :], widths_mw[best + 1 :], strict=True)]


def merit_order_cost(case, hours):
    """A floor under the cost: no lines, reserves, ramps or starts, and free output from VERs and the battery."""
    resources = case["resources"]
    net_load_mw = hourly_mw(case, hours, case["areas"]["area"])
    net_load_mw -= hourly_mw(case, hours, resources.filter(kind="ver")["resource"])
    net_load_mw -= resources.filter(kind="storage")["pmax_mw"].sum()
    units = resources.filter(kind="generator").to_dicts()
    prices, widths_mw = np.array(sorted(block for unit in units for block in cheapest_blocks(unit, case["bids"]))).T
    return np.interp(net_load_mw, [0, *np.cumsum(widths_mw)], [0, *np.cumsum(prices * widths_mw)]).sum()


def test_a_summer_day_clears_within_its_known_cost_range(tmp_path):
    import_rts_gmlc(tmp_path / "case", DAY, DAY)
    case = api.load_case(tmp_path / "case", design="sequential", interval_minutes=60, mip_gap=MIP_GAP)
    results = api.clear_market(case, DAY, through="day_ahead")
    ifm = results["solves"].filter(pass_name="ifm").row(0, named=True)
    hours = results["awards"]["interval_start"].unique().sort()

    assert len(hours) == 24
    assert results["shortfalls"].is_empty()
    assert KNOWN_BOUND <= ifm["supply_cost"] <= KNOWN_COST / (1 - MIP_GAP)
    assert ifm["bound"] <= KNOWN_COST
    floor = merit_order_cost(case, hours)
    assert floor < ifm["supply_cost"] < 1.1 * floor
