"""A command imports only the libraries that it uses."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def test_a_query_loads_nothing_heavy(settled):
    script = (
        "import sys; from flows.cli import app\n"
        "app(['query', 'FROM runs', '--db', sys.argv[1]], standalone_mode=False)\n"
        "print('loaded:', *({'polars', 'prefect', 'pandera', 'pyomo', 'scipy'} & set(sys.modules)))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, settled.db], text=True)
    assert said.endswith("loaded:\n")
