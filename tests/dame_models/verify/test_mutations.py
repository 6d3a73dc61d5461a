"""A few of the mutations that `make bench BENCH=mutations` makes by the thousand."""

import pytest

from tests.dame_models.verify.mutations import KINDS, mutations

pytestmark = pytest.mark.slow


def test_random_mutations_of_a_day_with_shortfalls_are_caught(settled_day):
    assert settled_day.result("shortfalls").height
    made = list(mutations(settled_day, seed=1, count=40))
    assert {each.kind for each in made} == {kind.__name__ for kinds in KINDS.values() for kind in kinds}
    missed = [(each.kind, each.row.get("product")) for each in made if not each.caught_by()]
    # Flexible ramp is offered at $0, so moving it to a resource that has room gives an equally good result.
    assert set(missed) <= {("award_moved_to_another", "fru"), ("award_moved_to_another", "frd")}
