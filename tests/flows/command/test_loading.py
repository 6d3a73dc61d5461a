"""A command imports only the libraries that it uses."""

import subprocess
import sys

import pytest

from tests.runs import DAY, Desk, three_units

pytestmark = pytest.mark.slow


def test_a_run_loads_no_library_that_it_does_not_use(tmp_path, prefect_api):
    desk = Desk(tmp_path, three_units())
    script = (
        "import sys; from flows.cli import app\n"
        "app(sys.argv[1:], standalone_mode=False)\n"
        "print('loaded:', *({'pandas', 'hypothesis', 'scipy.stats'} & set(sys.modules)))\n"
        "import pandas, pyomo.common.dependencies as later; print(later.scipy.stats.norm.cdf(0))"
    )
    arguments = ["run", desk.case, "--date", DAY, "--through", "day_ahead", "--db", desk.db]
    said = subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)], text=True)
    assert said.endswith("loaded:\n0.5\n")


def test_a_query_loads_nothing_heavy(settled):
    script = (
        "import sys; from flows.cli import app\n"
        "app(['query', 'FROM runs', '--db', sys.argv[1]], standalone_mode=False)\n"
        "print('loaded:', *({'polars', 'prefect', 'pandera', 'pyomo', 'scipy'} & set(sys.modules)))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, settled.db], text=True)
    assert said.endswith("loaded:\n")
