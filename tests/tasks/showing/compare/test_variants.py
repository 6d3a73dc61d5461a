import pytest

from schemas.errors import InputError
from tasks.showing.compare import make_variants, shared_settings
from tests.runs import DAY, Desk, three_units


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return three_units().write(tmp_path_factory.mktemp("case"))


def test_with_nothing_chosen_all_five_designs_are_compared(case):
    names = [variant.name for variant in make_variants(case, [], [], [])]
    assert names == ["integrated", "sequential", "edam", "imbalance_reserve", "firm_energy"]


def test_every_combination_is_named_for_what_sets_it_apart(case):
    variants = make_variants(case, ["edam", "edam"], ["interval_minutes=15,60", "losses=true,false"], ["mip_gap=0"])
    assert [variant.name for variant in variants[:2]] == [
        "interval_minutes=15 losses=true",
        "interval_minutes=15 losses=false",
    ]
    assert variants[3].overrides == {"mip_gap": 0, "design": "edam", "interval_minutes": 60, "losses": False}
    assert shared_settings(variants) == ["mip_gap=0", "design=edam"]


@pytest.mark.parametrize("spike", ["inf", "nan", "1e30"])
def test_a_spike_that_is_no_price_is_refused_before_anything_runs(case, tmp_path, spike):
    said = Desk(tmp_path).dame("compare", case, "--date", DAY, "--spike", spike)
    assert (said.status, said.err[:21]) == (2, "--spike takes a price")


@pytest.mark.parametrize(
    ("designs", "varied", "shared", "message"),
    [
        (["sequental"], [], [], "sequential"),
        ([], ["limitr=off,legacy"], [], "limiter"),
        ([], ["limiter"], [], "KEY=A,B"),
        (["edam"], [], ["design=integrated"], "both set and varied"),
        ([], ["mip_node_limit=" + ",".join(map(str, range(1, 99)))], [], "more than 60 variants"),
    ],
)
def test_a_fault_is_found_before_anything_runs(case, designs, varied, shared, message):
    with pytest.raises(InputError, match=message):
        make_variants(case, designs, varied, shared)
