"""The networks here are made up."""

from datetime import date

import pytest

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.errors import InputError
from tasks.case import read_case
from tasks.importers.matpower import read_matpower

BUSES = ["1 3 0 0 0", "2 1 100 0 0"]
GENERATORS = ["1 0 0 0 0 1 100 1 200 0", "2 0 0 0 0 1 100 1 200 0"]
COSTS = ["2 0 0 2 20 0", "2 0 0 2 50 0"]
LINES = ["1 2 0 0.1 0 60 0 0 0 0 1 -360 360"]


def case_file(folder, base=100, after="", **changes):
    matrices = {"bus": BUSES, "gen": GENERATORS, "gencost": COSTS, "branch": LINES, **changes}
    body = "".join(
        f"mpc.{name} = [\n" + "".join(f"\t{row}; % a note\n" for row in rows) + "];\n"
        for name, rows in matrices.items()
        if rows
    )
    (folder / "small.m").write_text(f"function mpc = small\nmpc.version = '2';\nmpc.baseMVA = {base};\n{body}{after}")
    return folder / "small.m"


def cleared(path, **options):
    """The cost of an hour, and the prices at buses 1 and 2."""
    read_matpower(path, **options).write(path.parent / "case")
    day = run_stages(MarketDay(read_case(path.parent / "case"), date(2020, 1, 1)), "day_ahead")
    prices = dict(day.result("prices").filter(product="energy")["location", "price"].rows())
    cost = day.result("solves").filter(pass_name="ifm")["objective"].item() / 24
    return pytest.approx((cost, prices["1"], prices["2"]), abs=0.01)


def test_taps_and_service_status_decide_the_flows(tmp_path):
    lines = [*LINES, "1 2 0 0.1 0 0 0 0 2 0 1 -360 360", "1 2 0 0.1 0 0 0 0 0 0 0 -360 360"]
    # The tap doubles the second line's reactance, so 60 + 30 MW move.
    assert cleared(case_file(tmp_path, branch=lines)) == (90 * 20 + 10 * 50, 20, 50)


def test_an_angle_limit_holds_on_another_mva_base(tmp_path):
    # 0.04 radians over 0.2 per unit on 200 MVA is 40 MW; a one-way DC line the other way adds nothing.
    line, link = "1 2 0 0.2 0 60 0 0 0 0 1 -2.2918312 2.2918312", "2 1 1 0 0 0 0 1 1 0 30"
    assert cleared(case_file(tmp_path, 200, branch=[line], dcline=[link])) == (40 * 20 + 60 * 50, 20, 50)


def test_every_kind_of_cost_load_and_injection(tmp_path):
    path = case_file(
        tmp_path,
        bus=["1 3 -10 0 0", "2 1 95 0 5", "3 4 999 0 0"],
        gen=[*GENERATORS[:1], "2 0 0 0 0 1 100 1 30 10", "2 0 0 0 0 1 100 1 0 -25", "3 0 0 0 0 1 100 1 999 0"],
        gencost=["2 0 0 3 0.1 10 7", "1 0 0 2 0 0 30 1500", "2 0 0 2 40 0", "2 0 0 1 0"],
        branch=["1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1"],
    )
    # Demand is 100 + 25 dispatchable, less 10 injected and G2's minimum of 10. G1's 105 MW end in its step from 100 to
    # 150, priced at 10 + 0.1 x 250.
    assert cleared(path, curve_steps=4) == (2007 + 5 * 35 + 500 - 25 * 40, 35, 35)
    notes = "\n".join(read_matpower(path, curve_steps=4).notes)
    assert "1 bus, 1 generator" in notes
    assert "at most about $62.50 an hour" in notes


def test_comments_and_lines_that_never_run_are_skipped(tmp_path):
    after = "mpc.bus_name = {'50% [north'; 'it''s; mpc = 1'};\nkv = 230;\nreturn\nmpc.bus(2, 3) = 0;"
    path = case_file(tmp_path, after=after)
    spare = "1 2 0 0.1 0 60 0 0 0 0 1 -360 360;"
    path.write_text(path.read_text().replace("mpc.branch = [\n", f"mpc.branch = [\n %{{\n%{{\n%}}\n{spare}\n%}}\n"))
    assert cleared(path) == (60 * 20 + 40 * 50, 20, 50)


def test_an_infinite_limit_is_no_limit(tmp_path):
    generators = ["1 0 0 0 0 1 100 1 Inf 0", GENERATORS[1]]
    path = case_file(tmp_path, gen=generators, dcline=["1 2 1 0 0 0 0 1 1 0 Inf"])
    assert cleared(path) == (100 * 20, 20, 20)
    assert read_case(tmp_path / "case")["resources"].filter(resource="G1")["pmax_mw"].item() is None
    # A buyer at $50 with no limit takes the 200 MW of G1 that the load leaves over.
    generators = ["1 0 0 0 0 1 100 1 300 0", "1 0 0 0 0 1 100 1 0 -Inf"]
    path = case_file(tmp_path, gen=generators, dcline=["1 2 1 0 0 0 0 1 1 -Inf Inf"])
    assert cleared(path) == (300 * 20 - 200 * 50, 50, 50)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"after": "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;"}, "changes mpc.bus with code"),
        ({"after": "mpc = scale_load(2, mpc);"}, r"`mpc = scale_load\(2, mpc\)` is code"),
        ({"after": "k = 2, mpc.gen(1, 9) = k;"}, "changes mpc.gen with code"),
        ({"after": "[mpc, ok] = rundcpf(mpc);"}, "is code"),
        ({"after": "mpc.('bus')(2, 3) = 5;"}, "is code"),
        ({"after": "if 0\nmpc.dcline = [2 1 1 0 0 0 0 1 1 0 30];\nend"}, "`if 0` is code"),
        ({"after": "mpc.dcline = [2 1 1 0 0 0 0 1 1 0 30] * 2;"}, "changes mpc.dcline with code"),
        ({"after": "mpc.dcline = [2 1 1 0 0"}, "mpc.dcline is cut short"),
        ({"after": "double_the_load"}, "is code"),
        ({"after": "%{\n"}, "never closes"),
        ({"gen": [GENERATORS[0], "2 0 0 0 0 1 100 1 Inf -Inf"]}, "row 2, column PMIN: with supply and demand"),
        ({"gen": [GENERATORS[0], "2 0 0 0 0 1 100 1 -Inf 0"]}, "row 2, column PMAX: must be finite"),
        ({"gencost": []}, "no mpc.gencost"),
        ({"gencost": COSTS[:1]}, "1 rows for 2 generators"),
        ({"gencost": ["2 0 0 3 20 0", COSTS[1]]}, "row 1, column NCOST"),
        ({"bus": []}, "not the .m file"),
        ({"bus": [BUSES[0], "2 1 lots 0 0"]}, "mpc.bus, row 2, column 3: 'lots'"),
        ({"bus": [BUSES[0], "2 1"]}, "row 2: 2 columns, not 5"),
        ({"branch": ["1 7 0 0.1 0 60 0 0 0 0 1"]}, "mpc.branch, row 1, column T_BUS: 7 is not in mpc.bus"),
    ],
)
def test_faults_are_named_by_their_place(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_matpower(case_file(tmp_path, **changes))
