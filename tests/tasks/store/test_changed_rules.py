"""Results that other code stored, and that today's checks disagree with."""

import pytest

from dame_models.verify import stages
from tasks.store import verification
from tests.runs import DAY, NEXT_DAY, worked_out


@pytest.fixture
def stricter(monkeypatch):
    monkeypatch.setattr(stages, "check_day_ahead_market", lambda day: iter(["G1 starts too high"]))


@pytest.fixture
def upgraded(monkeypatch):
    monkeypatch.setitem(verification.versions(), "code", "a later release's")


def test_they_are_noted_and_can_be_settled_again(settled, stricter, upgraded):
    assert worked_out(settled.rerun(first="settlement", force=True)) == ["settlement"]
    said = settled.dame("verify", "--date", DAY)
    assert said.status == 0
    assert f"{DAY} day_ahead (run 3): a rule has changed" in said.out
    assert f"dame rerun --date {DAY} --from day_ahead" in said.out
    assert "G1 starts too high" in said.out
    assert "the rules on 5 current stages" in said.out


def test_today_s_code_is_not_excused_even_if_its_record_is_edited(settled, stricter):
    finding = f"{DAY} day_ahead (run 1): G1 starts too high"
    assert settled.faults(DAY) == [finding]
    settled.tamper("""UPDATE stored.run_starts SET versions = '{"code": "older"}' WHERE run_id = 1""")
    assert finding in settled.faults(DAY)


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE stored.prices SET price = price + 5 WHERE run_id = 2",
        "UPDATE stored.states SET mw = mw + 1 WHERE run_id = 1",
    ],
)
def test_an_edit_to_the_day_or_to_what_it_starts_from_is_not_excused(settled, stricter, upgraded, sql):
    settled.tamper(sql)
    assert f"{NEXT_DAY} day_ahead (run 2): G1 starts too high" in settled.faults(NEXT_DAY)
