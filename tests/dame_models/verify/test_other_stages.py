import pytest

from dame_models.verify import check_stage
from tests.dame_models.verify.corrupt import add, assert_caught, change, drop, setting, shift

NIGHT = {"interval_start": "02:00"}


@pytest.mark.parametrize(
    ("stage", "spoil", "expected"),
    [
        ("requirements", shift("requirements", NIGHT | {"product": "iru"}, mw=1), "requirement: iru"),
        ("requirements", drop("requirements", market="rtd", product="frd"), "requirement: frd"),
        ("requirements", setting(contingency_reserve_share=0.06), "requirement: spin"),
        (
            "requirements",
            add("requirements", market="rtd", **NIGHT, product="spin", mw=1.0, origin="given"),
            "requirement: cannot",
        ),
        ("requirements", add("capacity_multipliers", resource="BASE", multiplier=1.2), "requirement: multiplier"),
        ("sufficiency", drop("sufficiency", **NIGHT, test="offers"), "complete: no offers"),
        ("sufficiency", change("sufficiency", NIGHT | {"test": "offers"}, passed=False), "sufficiency: passed = False"),
        ("sufficiency", drop("sufficiency_parts", **NIGHT, part="forecast"), "sufficiency: its parts"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_fault_is_caught_by_its_own_check(cleared, stage, spoil, expected):
    assert_caught(spoil(cleared()), stage, expected)


@pytest.mark.parametrize("stage", ["requirements", "day_ahead", "sufficiency"])
def test_later_stages_rows_are_ignored(settled_day, stage):
    spoilt = change("sufficiency", {"test": "capacity"}, passed=None)(
        shift("awards", {"market": "rtd"}, mw=9)(settled_day)
    )
    assert check_stage(spoilt, stage) == []
