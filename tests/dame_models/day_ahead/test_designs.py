"""A design's declared traits against its families, and the manual's steps for adding one."""

import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from dame_models.day_ahead import designs, inputs
from dame_models.day_results import published
from dame_models.formulation.formulation import formulate
from dame_models.formulation.state import State
from schemas.designs import DESIGN_TRAITS
from schemas.vocabulary import IMBALANCE_RESERVE, RELIABILITY_CAPACITY
from tests.markets import Market

PRODUCTS = (*IMBALANCE_RESERVE, *RELIABILITY_CAPACITY)


def test_each_declared_design_has_a_module_and_no_other_does():
    assert {module.name for module in pkgutil.iter_modules(designs.__path__)} == set(DESIGN_TRAITS)


def offering_everything(design):
    """The horizon of a market with a line, wind, and bids for every product."""
    market = Market(design=design, interval_minutes=60).node("A").node("B").line("A", "B", 50)
    market.unit("G", 200, 20, node="A").unit("WIND", 30, 0, kind="ver", node="A").forecast("WIND", 30)
    market.load(60, node="B").require("iru", 10).require("ird", 10)
    for product in PRODUCTS:
        market.bid("G", product, (50, 1))
    day = market.run("requirements").day
    return inputs.horizon(inputs.read_timeline(day), State.at_midnight(day, "dam"), published.capacity_multipliers(day))


@pytest.mark.parametrize("name", DESIGN_TRAITS)
def test_the_families_build_what_the_traits_declare(name):
    traits = DESIGN_TRAITS[name]
    design = designs.design_named(name)
    horizon = offering_everything(name)
    ifm = formulate(horizon, design.ifm)
    ruc = formulate(horizon, design.ruc)
    blocks = {*ifm.variables, *ruc.variables}
    priced = {scenario.name: scenario.priced for scenario in (*ifm.scenarios, *ruc.scenarios)}

    assert set(traits.products) == blocks.intersection(PRODUCTS)
    assert traits.has_ruc == bool(design.ruc)
    assert traits.has_ren == ("ren" in priced)
    assert traits.pays_ren == ("ren" in ifm.paid_to_energy)
    assert traits.ren_may_exceed_forecast == ("ren_excess" in blocks)
    assert traits.reserve_deployed_on == priced.get("iru") == priced.get("ird")
    assert traits.has_two_rows == ("iru" in ifm.paid_to_energy)
    if traits.has_two_rows:
        wind_counts = ifm.paid_to_energy["iru"][horizon.fleet.of_kind("ver")].item()
        assert wind_counts == (0 if traits.counts_firm_energy else 1)


@pytest.mark.slow
def test_a_design_added_as_the_manual_says_clears_verifies_and_settles(tmp_path):
    # In a process of its own, since the setting's choices are fixed on import.
    command = [sys.executable, "-m", "tests.dame_models.day_ahead.sixth_design", str(tmp_path)]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["settled"]
