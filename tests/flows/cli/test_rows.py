import json

from flows.cli.rows import RowFormat, print_rows


def test_json_keeps_columns_that_share_a_name(capsys):
    print_rows(["mw", "mw", "mw_1", "mw"], [(1, 2, 3, 4)], RowFormat.JSON)
    assert json.loads(capsys.readouterr().out) == [{"mw": 1, "mw_2": 2, "mw_1": 3, "mw_3": 4}]
