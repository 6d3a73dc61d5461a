"""A few of the mutations that `make bench BENCH=mutations` makes by the thousand."""

import pytest

from tests.dame_models.verify.mutations import KINDS, mutations

pytestmark = pytest.mark.slow


def test_random_mutations_of_a_day_with_shortfalls_are_all_caught(settled_day):
    assert settled_day.result("shortfalls").height
    made = list(mutations(settled_day, seed=1, count=40))
    assert {each.kind for each in made} == {kind.__name__ for kinds in KINDS.values() for kind in kinds}
    assert [(each.kind, each.row, each.step) for each in made if not each.caught_by()] == []
