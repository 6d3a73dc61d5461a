"""What `solves.notes` says of a run."""

import pytest

from dame_models.clearing import ties
from dame_models.clearing.solves import as_one_pass
from dame_models.solver.highs import LinearProgram
from tests.dame_models.hourly import clear, hourly


def notes(outcome, pass_name="ifm"):
    return outcome.table("solves", pass_name=pass_name)["notes"].item()


def plain():
    return hourly().unit("G", 300, 20).unit("H", 100, 20).load(100)


def test_a_plain_run_has_no_notes():
    assert notes(clear(plain())) is None


def test_a_price_that_no_bid_sets():
    """Supply and demand are both fixed, so there can be neither a MW more nor a MW less."""
    market = hourly().unit("G", 100, None, pmin_mw=100, must_run=True).load(100)
    assert notes(clear(market)) == "price set by no bid"


@pytest.mark.parametrize(("iterations", "said"), [(1, "losses not converged"), (8, None)])
def test_losses_that_do_not_converge(iterations, said):
    market = hourly(losses=True, loss_iterations=iterations).node("A").node("B").line("A", "B", resistance_pu=0.1)
    market.unit("GA", 300, 20, node="A").unit("GB", 300, 25, node="B").load(200, node="B")
    assert notes(market.run("day_ahead", verify=False)) == said


def test_ties_left_unshared(monkeypatch):
    monkeypatch.setattr(ties, "nearest_optimum", lambda *_: None)
    out = clear(plain())
    assert (notes(out), out.award("G") + out.award("H")) == ("ties not shared", 100)


def test_widened_rows_are_noted_on_that_run_alone(monkeypatch):
    real, answers = LinearProgram.try_solve, iter([False])
    monkeypatch.setattr(LinearProgram, "try_solve", lambda program: next(answers, True) and real(program))
    out = clear(plain())
    assert notes(out) == "rows widened"
    assert "rows widened" not in (notes(out, "ruc") or "")


def test_runs_that_share_a_pass_pool_their_notes():
    row = {"objective": 1, "bound": 1, "seconds": 1, "supply_cost": 1, "status": "optimal"}
    rows = [row | {"notes": said} for said in (None, "rows widened; ties not shared", "rows widened")]
    assert as_one_pass(rows, 0.01)[0]["notes"] == "rows widened; ties not shared"
