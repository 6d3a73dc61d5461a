"""`mitigation_node` must be a node, and a case is warned when it needs one."""

import pytest

from schemas.settings import Settings
from tasks.case import validate_case
from tests.dame_models.day_ahead.test_mitigation import pocket
from tests.dame_models.day_ahead.test_mitigation_products import all_load_behind
from tests.tasks.case.folders import faults


def warnings(market, folder):
    return [line for line in validate_case(market.write(folder))[1] if "mitigation_node" in line]


def test_an_unknown_node_is_refused(tmp_path):
    (fault,) = faults(all_load_behind(mitigation_node="AA").write(tmp_path))
    assert "mitigation_node = 'AA' is not a node" in fault


def test_a_bus_number_is_a_name_and_none_is_none():
    assert [Settings(mitigation_node=given).mitigation_node for given in (101, "None", "")] == ["101", None, None]


@pytest.mark.parametrize("kind", ["ac", "dc"])
def test_all_load_behind_a_line_is_warned_of(tmp_path, kind):
    (warning,) = warnings(all_load_behind(kind), tmp_path)
    assert "branches.csv" in warning
    assert "all load lies behind AB" in warning


def test_so_is_all_load_behind_a_transfer_limit_that_real_time_tests(tmp_path):
    market = all_load_behind(real_time_mitigation=True).add("areas", area="ISO").add("areas", area="EAST")
    for row, area in zip(market.rows["nodes"], ("EAST", "ISO"), strict=True):
        row["area"] = area
    found = warnings(market.add("transfer_limits", area="ISO", import_mw=50), tmp_path)
    assert any("the import limit of ISO" in line for line in found)


def test_there_is_no_warning_with_a_node_with_load_on_both_sides_or_without_mitigation(tmp_path):
    for name, market in enumerate(
        (all_load_behind(mitigation_node="A"), pocket("a"), all_load_behind(mitigation=False))
    ):
        assert warnings(market, tmp_path / str(name)) == []


@pytest.mark.parametrize(("mitigation", "count"), [(False, 1), (True, 0)])
def test_real_time_mitigation_without_mitigation_is_warned_of(tmp_path, mitigation, count):
    market = all_load_behind(real_time_mitigation=True, mitigation=mitigation, mitigation_node="A")
    said = validate_case(market.write(tmp_path))[1]
    assert ["no effect while mitigation = false" in line for line in said] == [True] * count
