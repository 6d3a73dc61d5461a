"""The scenarios and sets of settings to compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from schemas.designs import DESIGN_TRAITS
from schemas.errors import InputError
from tasks.case import parse_overrides, read_settings, scenario_settings
from tasks.case.blocks import CaseReader
from tasks.running.case_reading import read_for_run
from tasks.running.request import RunRequest, ScenarioFolder

_MOST_VARIANTS = 60
UNCHANGED = "base"
# How the study and the reason of each run begin.
STUDY, REASON = "compare from ", "compare "


@dataclass(frozen=True)
class Variant:
    """`name` says what sets it apart, and `overrides` also holds what all variants share."""

    name: str
    overrides: dict[str, Any]
    scenario: ScenarioFolder | None = None

    def requests(self, db: Path, case: Path, dates: Sequence[date], through: str) -> list[RunRequest]:
        """Study runs, which never become current. The label keeps another comparison's days from leading into these."""
        label = [f"scenario {self.scenario.name}"] if self.scenario else []
        label += [f"{key}={value}" for key, value in self.overrides.items()]
        study = f"{STUDY}{dates[0]}: {', '.join(label) or UNCHANGED}"
        common = {
            "db": db,
            "case": case,
            "through": through,
            "overrides": self.overrides,
            "scenario": self.scenario,
            "reason": REASON + self.name,
        }
        return [RunRequest.checked(trade_date=day, study=study, **common) for day in dates]


def make_variants(
    case: Path, designs: Sequence[str], varied: Sequence[str], shared: Sequence[str], scenarios: Sequence[str] = ()
) -> list[Variant]:
    """Every combination of the scenarios, the designs and each KEY=A,B,...; with none of them, every design.

    The unchanged case comes first. The settings of all are checked at once.
    """
    if not designs and not varied and not scenarios:
        designs = list(DESIGN_TRAITS)
    choices = _choices([*(f"design={name}" for name in designs), *varied])
    common = parse_overrides(shared)
    if both := sorted(common.keys() & choices.keys()):
        raise InputError(f"{both[0]} is both set and varied: leave it out of --set")
    if (1 + len(scenarios)) * prod(map(len, choices.values())) > _MOST_VARIANTS:
        raise InputError(f"That makes more than {_MOST_VARIANTS} variants. Vary fewer settings at a time.")
    named = [key for key, values in choices.items() if len(values) > 1] or ([] if scenarios else list(choices))
    variants: list[Variant] = []
    for scenario in [None, *_scenarios(scenarios)]:
        stated = scenario_settings(scenario.folder, read_settings(case, variants[0].overrides)) if scenario else {}
        if scenario and (both := sorted(stated.keys() & choices.keys())):
            raise InputError(f"{both[0]} is both varied and set by the scenario {scenario.name}: leave one out")
        for chosen in product(*choices.values()):
            own = dict(zip(choices, chosen, strict=True))
            words = [scenario.name if scenario else UNCHANGED] if scenarios else []
            words += [str(own[key]) if key == "design" else f"{key}={_shown(own[key])}" for key in named]
            overrides = common | stated | own
            read_settings(case, overrides)
            variants.append(Variant(" ".join(words), overrides, scenario))
    return variants


def check_scenarios(requests: Sequence[RunRequest]) -> None:
    """Read each scenario for its first date, so that a fault in one is found before anything is solved."""
    firsts = {request.scenario: request for request in reversed(requests) if request.scenario}
    for request in reversed(firsts.values()):
        read_for_run(request, request.overrides, CaseReader())


def _choices(texts: Sequence[str]) -> dict[str, list[object]]:
    choices: dict[str, list[object]] = {}
    for text in texts:
        key, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--vary takes KEY=A,B, not {text!r}")
        for value in values.split(","):
            [(name, typed)] = parse_overrides([f"{key}={value}"]).items()
            choices[name] = list(dict.fromkeys([*choices.get(name, []), typed]))
    return choices


def _scenarios(texts: Sequence[str]) -> list[ScenarioFolder]:
    scenarios: dict[str, ScenarioFolder] = {}
    for text in texts:
        name, _, folder = (part.strip() for part in text.partition("="))
        if not name or not folder or not name.isprintable():
            raise InputError(f"--scenario takes NAME=DIR, such as dear_gas=scenarios/gas, not {text!r}")
        if name == UNCHANGED:
            raise InputError(f"The name {UNCHANGED} stands for the unchanged case. Give the scenario another.")
        if name in scenarios:
            raise InputError(f"Two scenarios are named {name}. Give each its own name.")
        scenarios[name] = ScenarioFolder.checked(name=name, folder=folder)
    return list(scenarios.values())


def shared_settings(variants: Sequence[Variant]) -> list[str]:
    """The overrides that all have alike, which their names leave out."""
    first, *others = (variant.overrides for variant in variants)
    return [f"{key}={_shown(value)}" for key, value in first.items() if all(each.get(key) == value for each in others)]


def _shown(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)
