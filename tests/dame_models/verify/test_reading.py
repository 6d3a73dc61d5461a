"""A fault in the code that reads a case misleads the market and the other checks alike. The second reading tells."""

from dataclasses import replace

import numpy as np
import pytest

from dame_models.day_results import offers
from dame_models.market_data import series, spans
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint
from dame_models.verify import check_stage
from tests.dame_models.verify.corrupt import assert_caught
from tests.markets import Market


def market():
    market = Market(interval_minutes=60).node("A", load_share=1).node("B", load_share=3).line("A", "B", 500)
    market.unit("SLOW", 300, node="A", ramp_mw_per_min=0.5, startup_cost=100, initial_mw=100)
    market.bid("SLOW", "energy", (120, 20), (300, 25)).unit("PEAKER", 200, 50, node="B").load(100, node="B")
    market.add("outages", name="PEAKER", available_mw=150, start="03:20", end="05:00")
    market.add("outages", name="AB", available_mw=400, start="08:00", end="09:00")
    return market.bid("L", "energy", (200, None), start="12:00").forecast("ISO", 200, start="12:00")


def scaled_attribute(owner, name, factor):
    def faulty(self, *arguments, sound=owner.__init__):
        sound(self, *arguments)
        setattr(self, name, getattr(self, name) * factor)

    return owner, "__init__", faulty


def altered_result(module, name, alter):
    sound = getattr(module, name)
    return module, name, lambda *arguments, **named: alter(sound(*arguments, **named))


FAULTS = {
    "ramp_mw_per_min was read as 30.0, but the case gives 0.5": scaled_attribute(Fleet, "ramp_mw_per_min", 60),
    "pmax_mw was read as": scaled_attribute(Fleet, "pmax_mw", 2),
    "the cost of a start was read as 25.0": scaled_attribute(Fleet, "start_cost", 0.25),
    "its share of load was read as 0.75": scaled_attribute(Footprint, "load_share", np.array([3, 1 / 3])),
    "the forecast was read as 90": altered_result(series, "hold_last", lambda mw: 0.9 * mw),
    "its available MW was read as": altered_result(series, "outage_limit_mw", lambda mw: mw + 5),
    "its limit_mw was read as": altered_result(series, "branch_limit_mw", lambda mw: 1.1 * mw),
    "the last MW of its energy bid": altered_result(spans, "at_start", lambda row: np.roll(row, 1, axis=1)),
    "the whole cost of its energy bid": altered_result(offers, "read_curves", lambda c: replace(c, price=c.price + 1)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_day_cleared_on_a_misread_case_is_refused(monkeypatch, words):
    monkeypatch.setattr(*FAULTS[words])
    assert_caught(market().run("day_ahead", verify=False).day, "day_ahead", f"reading: {words}")


def test_a_sound_reading_of_overlapping_and_late_rows_passes():
    revised = market().forecast("ISO", 150, start="02:10", end="20:00", known_at="-20:00")
    revised.bid("PEAKER", "energy", (200, 70), known_at="-20:00").bid("PEAKER", "energy", (200, 5), known_at="01:00")
    assert check_stage(revised.run("day_ahead", verify=False).day, "day_ahead") == []


def test_misread_meters_are_refused(settled_day, monkeypatch):
    monkeypatch.setattr(*altered_result(spans, "mean", np.nan_to_num))
    assert_caught(settled_day, "settlement", "reading: its row of meters was read as 0")
