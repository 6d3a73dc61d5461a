"""The `firm_energy` and `imbalance_reserve` designs."""

import pytest

from tasks.showing.explain.award import explain_award
from tests.dame_models.hourly import clear, hourly
from tests.dame_models.published_markets import powerex_example

# Load, forecast and virtual bid; then prices of energy, iru and ird, energy awards and the virtual's.
POWEREX_ROWS = {
    "A1": (1000, 1000, ("supply", 100, 46), (48, 14, 2), [500, 200, 200, 0], 100),
    "A2": (400, 400, ("supply", 100, 18), (21, 2, 2), [300, 0, 0, 0], 100),
    "B1": (1000, 1000, ("supply", 100, 54), (48, 14, 2), [500, 200, 300, 0], 0),
    "B2": (1000, 1000, ("demand", 100, 54), (48, 14, 2), [500, 200, 400, 0], 100),
    "B3a": (600, 1000, None, (38, 18, 0), [500, 100, 0, 0], 0),
    "B3b": (600, 1000, ("demand", 400, 50), (48, 14, 2), [500, 200, 300, 0], 400),
    "B4a": (1400, 1000, None, (64, 0, 4), [500, 200, 500, 200], 0),
    "B4b": (1400, 1000, ("supply", 400, 30), (48, 14, 2), [500, 200, 300, 0], 400),
}


@pytest.mark.parametrize(("design", "minutes"), [("firm_energy", 15), ("imbalance_reserve", 60)])
@pytest.mark.parametrize("row", POWEREX_ROWS)
def test_powerex_example(design, minutes, row):
    """With generators alone, the two designs have the same rows."""
    *inputs, prices, energy_mw, virtual_mw = POWEREX_ROWS[row]
    out = clear(powerex_example(design, *inputs, interval_minutes=minutes))
    for at in ("00:00", "23:00"):
        assert tuple(out.price(product, at=at) for product in ("energy", "iru", "ird")) == prices
        assert ([out.award(f"G{n}", at=at) for n in "1234"], out.award("V", at=at)) == (energy_mw, virtual_mw)
    assert not {"rcu", "rcd"} & set(out.table("awards")["product"])


@pytest.mark.parametrize(("side", "virtual_mw", "rcu_mw"), [("supply", 100, 300), ("demand", 0, 200)])
def test_powerex_example_under_sequential(side, virtual_mw, rcu_mw):
    out = clear(powerex_example("sequential", 1000, 1200, (side, 100, 54)).bid("G3", "rcu", (300, 10)))
    assert (out.price(), out.award("V"), out.award("G3", "rcu"), out.price("ren")) == (56, virtual_mw, rcu_mw, 10)


def backed(design, **settings):
    market = hourly(design, **settings).unit("G", 300, 30).bid("G", "iru", (300, 5)).bid("G", "ird", (300, 2))
    return market.load(200).require("iru", 20).require("ird", 10)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("design", "firmness", "iru_mw"),
    [
        ("firm_energy", "firm", 20),
        ("firm_energy", "unit_contingent", 70),
        ("firm_energy", "non_firm", 70),
        ("imbalance_reserve", "non_firm", 20),
    ],
)
def test_only_firm_energy_backs_an_import_that_is_not_firm(design, firmness, iru_mw, minutes):
    out = clear(backed(design, interval_minutes=minutes).unit("I", 50, 10, "import", firmness=firmness))
    assert (out.award("I"), out.award("G", "iru"), out.award("G", "ird")) == (50, iru_mw, 10)
    assert (out.price(), out.price("iru"), out.price("ird")) == (27, 5, 2)


@pytest.mark.parametrize(("design", "iru_mw", "ird_mw"), [("firm_energy", 0, 40), ("imbalance_reserve", 20, 10)])
def test_firm_energy_counts_a_ver_at_its_forecast_whatever_it_sells(design, iru_mw, ird_mw):
    out = clear(backed(design).unit("WIND", 100, kind="ver").bid("WIND", "energy", (20, 0)).forecast("WIND", 50))
    assert (out.award("G"), out.award("G", "iru"), out.award("G", "ird")) == (180, iru_mw, ird_mw)


def test_an_export_needs_no_reserve():
    out = clear(backed("firm_energy").unit("X", 40, 100, "export"))
    assert (out.award("G"), out.award("G", "iru"), out.award("G", "ird")) == (240, 20, 10)


def test_a_multiplier_derates_energy_and_headroom():
    """Powerex's appendix D: 150 MW at 94.6%, running at 100 MW, counts for 94.6 and may sell 47.3."""
    market = hourly("firm_energy").unit("G", 150, 20, capacity_multiplier=0.946).bid("G", "iru", (150, 1)).load(100)
    out = clear(market.unit("H", 100, 90).bid("H", "iru", (100, 9)).require("iru", 60))
    assert (out.award("G", "iru"), out.award("H", "iru")) == (47.3, pytest.approx(160 - 94.6 - 47.3))


@pytest.mark.parametrize("design", ["firm_energy", "imbalance_reserve"])
def test_a_sub_region_covers_its_forecast_less_its_scheduled_import(design):
    """B's forecast is 15 MW above its cleared load, so with a requirement of 10 it holds 25."""
    market = hourly(design).node("A").node("B", zone="SOUTH").load(100, forecast=115, node="B")
    market.unit("GA", 300, 20, node="A").unit("GB", 200, 50, node="B").require("iru", 10, region="SOUTH")
    out = clear(market.bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 6)).require("iru", 30))
    assert [(out.award(f"G{node}", "iru"), out.price("iru", node)) for node in "AB"] == [(20, 1), (25, 6)]
    assert (out.price(location="A"), out.price(location="B")) == (19, 14)


@pytest.mark.parametrize(
    ("columns", "iru_mw"),
    [
        ({"capacity_multiplier": 0.01}, 1),
        ({"capacity_multiplier": 0}, 0),
        ({"kind": "import", "firmness": "non_firm"}, 0),
    ],
)
def test_only_the_firm_share_of_a_resource_is_sold_as_reserve(columns, iru_mw):
    market = hourly("firm_energy").unit("FIRM", 200, 20).unit("UNSURE", 100, 90, **columns).load(100).require("iru", 30)
    out = clear(market.bid("FIRM", "iru", (50, 8)).bid("UNSURE", "iru", (50, 1)))
    assert [out.award(name, "iru") for name in ("UNSURE", "FIRM")] == [iru_mw, 30 - iru_mw]
    assert ("is firm" if iru_mw else "is firm, so") in " ".join(explain_award(out.day, "UNSURE", at="00:00"))
