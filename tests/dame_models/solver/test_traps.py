"""Mistakes in a constraint family that would otherwise give a wrong market without a word."""

import numpy as np
import pytest

from dame_models.solver.algebra import times
from dame_models.solver.draft import Draft, ModelError
from dame_models.solver.model import Model

CELLS = np.ones((1, 2), dtype=bool)


def selling(body, **row):
    """Sells as much energy as `body <= 10` allows."""
    draft = Draft(optional={"spin"})
    draft.variable("energy", CELLS, upper=100)
    draft.cost("energy", -1)
    draft.constraint("cap", CELLS, body, upper=10, **row)
    return draft


def sold_mw(model, draft):
    model.load(draft)
    model.program.solve()
    return model.value("energy", model.program.x).tolist()


def test_an_optional_block_counts_as_zero():
    assert sold_mw(Model(), selling(lambda v: v.energy + v.spin)) == [[10, 10]]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: selling(lambda v: v.enrgy),
        lambda: selling(lambda v: v.energy + v["enrgy"]),
        lambda: selling(lambda v: v.energy, less={"enrgy": 1}),
        lambda: selling(lambda v: v.energy).most("enrgy"),
    ],
)
def test_a_misspelt_block_is_an_error(mistake):
    with pytest.raises(ModelError, match=r"'enrgy'\. Is it 'energy'"):
        Model().load(mistake())


def test_a_cost_on_a_misspelt_block_is_an_error():
    draft = selling(lambda v: v.energy)
    draft.cost("enrgy", 5)
    with pytest.raises(ModelError, match="enrgy"):
        Model().load(draft)


def test_a_constant_in_a_body_is_an_error():
    with pytest.raises(ModelError, match="'cap' holds a constant"):
        Model().load(selling(lambda v: v.energy + 3))


def scaled(factor):
    return selling(lambda v: times(factor, v.energy))


def test_a_number_that_changes_inside_a_body_is_an_error():
    model = Model(rolling=True)
    assert sold_mw(model, scaled([2, 2])) == sold_mw(model, scaled([2, 2])) == [[5, 5]]

    with pytest.raises(ModelError, match="'cap' uses a number that has changed"):
        model.load(scaled([2, 5]))


def test_a_number_that_the_draft_depends_on_may_change():
    model = Model(rolling=True)
    for factor in (2, 5):
        draft = scaled(factor)
        draft.depends_on(factor)
        assert sold_mw(model, draft) == [[10 / factor] * 2]
