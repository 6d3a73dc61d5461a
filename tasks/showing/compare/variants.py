"""The sets of settings to compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

from schemas.designs import DESIGN_TRAITS
from schemas.errors import InputError
from tasks.case import parse_overrides, read_settings
from tasks.running.request import RunRequest

_MOST_VARIANTS = 60
# How the study and the reason of each run begin.
STUDY, REASON = "compare from ", "compare "


@dataclass(frozen=True)
class Variant:
    """`name` says what sets it apart, and `overrides` also holds what all variants share."""

    name: str
    overrides: dict[str, Any]

    def requests(self, db: Path, case: Path, dates: Sequence[date], through: str) -> list[RunRequest]:
        """Study runs, which never become current. The label keeps another comparison's days from leading into these."""
        study = f"{STUDY}{dates[0]}: {', '.join(f'{key}={value}' for key, value in self.overrides.items())}"
        common = {
            "db": db,
            "case": case,
            "through": through,
            "overrides": self.overrides,
            "reason": REASON + self.name,
        }
        return [RunRequest.checked(trade_date=day, study=study, **common) for day in dates]


def make_variants(case: Path, designs: Sequence[str], varied: Sequence[str], shared: Sequence[str]) -> list[Variant]:
    """Every combination of the designs and of each KEY=A,B,...; with neither, every design. All are checked at once."""
    choices: dict[str, list[object]] = {}
    if not designs and not varied:
        designs = list(DESIGN_TRAITS)
    for text in [*(f"design={name}" for name in designs), *varied]:
        key, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--vary takes KEY=A,B, not {text!r}")
        for value in values.split(","):
            [(name, typed)] = parse_overrides([f"{key}={value}"]).items()
            choices[name] = list(dict.fromkeys([*choices.get(name, []), typed]))
    common = parse_overrides(shared)
    if both := sorted(common.keys() & choices.keys()):
        raise InputError(f"{both[0]} is both set and varied: leave it out of --set")
    named = [key for key, values in choices.items() if len(values) > 1] or list(choices)
    variants: list[Variant] = []
    for chosen in product(*choices.values()):
        if len(variants) == _MOST_VARIANTS:
            raise InputError(f"That makes more than {_MOST_VARIANTS} variants. Vary fewer settings at a time.")
        own = dict(zip(choices, chosen, strict=True))
        name = " ".join(str(own[key]) if key == "design" else f"{key}={_shown(own[key])}" for key in named)
        read_settings(case, common | own)
        variants.append(Variant(name, common | own))
    return variants


def shared_settings(variants: Sequence[Variant]) -> list[str]:
    """The overrides that all have alike, which their names leave out."""
    first, *others = (variant.overrides for variant in variants)
    return [f"{key}={_shown(value)}" for key, value in first.items() if all(each[key] == value for each in others)]


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)
