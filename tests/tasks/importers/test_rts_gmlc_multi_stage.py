from datetime import date

from tasks.case import check_day, read_case
from tests.runs import run_command

DAY = date(2020, 1, 1)


def test_each_combined_cycle_is_the_sources_unit_or_half_of_it(tmp_path):
    run_command("import", "rts-gmlc", tmp_path, "--from", DAY, "--multi-stage")
    case = read_case(tmp_path)
    assert (case["configurations"].height, case["transitions"].height, check_day(case, DAY)) == (20, 40, [])
    own = case["configurations"].filter(resource="107_CC_1")
    assert own.select("configuration", "pmin_mw", "pmax_mw").rows() == [("1x1", 85, 177.5), ("2x1", 170, 355)]
    one, both = own["min_load_cost_per_h"]
    assert one == round(both / 2 * 1.05, 2)
