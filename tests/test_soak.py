"""Seven days of the soak run, which between them have everything that it draws."""

import shlex

import pytest

from benchmarks import soak
from schemas.errors import RunError
from tasks.api import load_case
from tests.soak_markets import KINDS, soak_case

SEEDS = (72, 122, 210, 221, 223, 279)


def test_the_seeded_days_are_seven_and_have_every_kind():
    cases = [soak_case(seed) for seed in SEEDS]
    assert sum(len(case.dates) for case in cases) == 7
    assert set().union(*(case.kinds for case in cases)) == set(KINDS)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_seeded_day_publishes(seed):
    drawn = soak_case(seed)
    assert [(day.trade_date, day.failure) for day in soak.run_days(drawn)] == [(each, None) for each in drawn.dates]


def test_a_failure_is_kept_as_a_case_with_the_command_that_runs_it(tmp_path, monkeypatch, capsys):
    def refuse(*arguments, **options):
        raise RunError("no solution")

    monkeypatch.setattr(soak, "clear_market", refuse)
    (day,) = soak.soak(SEEDS[0], 1, tmp_path)
    assert day.failure == "RunError: no solution"
    program, command, folder, _, trade_date, *_ = shlex.split(capsys.readouterr().out.split("again with: ")[1])
    assert (program, command, trade_date) == ("dame", "run", str(day.trade_date))
    assert load_case(folder).settings == soak_case(SEEDS[0]).market.settings
