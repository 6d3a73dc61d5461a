"""The overrides that hold in a run: those it inherits, less those it clears, and its own."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from schemas.errors import InputError, RequestError
from schemas.settings import Settings
from tasks.case import read_settings
from tasks.case.faults import suggestion
from tasks.running.request import RunRequest
from tasks.store.connection import reading
from tasks.store.runs import Run, select_runs

ALL = "all"


def cleared_overrides(
    request: RunRequest, parent: Run | None, closed: Collection[str], warn: Callable[[str], None]
) -> set[str]:
    """The inherited overrides that the run clears. `all` leaves the `closed` ones, on which only kept stages act."""
    inherited = parent.overrides if parent and request.rerun else {}
    if parent and not request.rerun and not request.study:
        dropped = {key: value for key, value in parent.overrides.items() if key not in request.overrides}
        if dropped and request.first == "validate":
            warn(f"This run drops the overrides of run {parent.run_id}, which a rerun would keep: {listed(dropped)}")
    names = setting_names(request.clear_overrides)
    if absent := sorted(names - inherited.keys() - {ALL}):
        warn(f"{request.trade_date} has no override of {', '.join(absent)} to clear")
    if ALL in names:
        if staying := sorted(inherited.keys() & set(closed) - names):
            warn(f"Only stages that are kept as stored act on these overrides, so they stay: {', '.join(staying)}")
        names |= inherited.keys() - set(closed)
    return names & inherited.keys() - request.overrides.keys()


def setting_names(typed: Collection[str]) -> set[str]:
    """Settings as an operator names them, or `all`. A value after the name is ignored."""
    names = {text.partition("=")[0].strip().lower().replace("-", "_") for text in typed if text.strip()}
    for name in sorted(names - Settings.model_fields.keys() - {ALL}):
        raise RequestError(f"Cannot clear {name!r}, which is not a setting{suggestion(name, Settings.model_fields)}.")
    return names


def overrides_of(request: RunRequest, parent: Run | None, cleared: Collection[str] = ()) -> dict[str, Any]:
    inherited = parent.overrides if parent and request.rerun else {}
    return {key: value for key, value in inherited.items() if key not in cleared} | request.overrides


def stated_without(request: RunRequest, run: Run, cleared: Collection[str]) -> dict[str, Any]:
    """A stored run's settings, with each cleared one as the case gave it before it was overridden."""
    stated = {key: value for key, value in run.stated_settings().items() if key not in cleared}
    if not cleared:
        return stated
    with reading(request.db) as connection:
        runs = select_runs(connection, "trade_date = ? AND run_id <= ? AND study IS NULL", [run.trade_date, run.run_id])
    for key in cleared:
        plain = [earlier for earlier in runs if "validate" in earlier.stages and key not in earlier.overrides]
        given = plain[-1].stated_settings() if plain else _given_by_case(runs, key)
        stated |= {key: given[key]} if key in given else {}
    return stated


def listed(overrides: dict[str, Any]) -> str:
    return ", ".join(f"{key}={str(v).lower() if isinstance(v, bool) else v}" for key, v in sorted(overrides.items()))


def _given_by_case(runs: list[Run], key: str) -> dict[str, Any]:
    """For an override that the date has had from its first run, so that the store does not hold the case's value."""
    for folder in [run.case_folder for run in runs if run.case_folder][-1:]:
        try:
            return read_settings(Path(folder)).given()
        except InputError:
            break
    raise RequestError(
        f"The store does not hold the case's own value of {key}. Rerun with the case's files to clear it."
    )
