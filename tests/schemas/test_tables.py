import polars as pl

from schemas.case import Case
from schemas.inputs import INPUTS, RESOURCES
from schemas.results import RESULTS
from schemas.settings import Settings


def test_every_table_and_column_is_described_and_every_key_is_a_column():
    for table in (*INPUTS.values(), *RESULTS.values()):
        assert all(each.doc for each in (table, *table.columns)), table.name
        assert set(table.key) <= set(table.dtypes), table.name


def test_a_small_case_is_completed_with_defaults():
    given = pl.DataFrame({"resource": ["B"], "kind": "storage", "ramp_mw_per_min": 2, "energy_mwh": 10})
    case = Case.from_frames(Settings(), {"resources": given})
    columns = ("node", "sc", "pmin_mw", "ramp_down_mw_per_min", "initial_mwh", "charge_efficiency")
    assert case["resources"].select(columns).row(0) == ("SYSTEM", "B", 0, 2, 5, 1)
    assert (case["nodes"]["area"].to_list(), case["areas"].rows()) == (["ISO"], [("ISO", "iso", None)])


def test_canonical_order_does_not_depend_on_the_order_given():
    given = pl.DataFrame({"resource": ["b", "a"], "kind": "load"})
    assert RESOURCES.canonical(given).equals(RESOURCES.canonical(given.reverse()))
