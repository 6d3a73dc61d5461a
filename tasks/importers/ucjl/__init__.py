"""An instance of UnitCommitment.jl, Argonne's security-constrained unit commitment package, as a case."""

from datetime import timedelta
from pathlib import Path

from schemas.settings import Settings
from schemas.table import Frames
from tasks.importers.case_files import Imported
from tasks.importers.hard_limits import hard_settings, rows_frame
from tasks.importers.instances import DAY_HOURS, START, TRADE_DATE, read_json
from tasks.importers.ucjl import grid, reserves, units
from tasks.importers.ucjl.draft import CaseDraft
from tasks.importers.ucjl.instance import Generator, UcjlInstance
from tasks.wording import count

_LEAST_PENALTY = 0.01


def read_ucjl(path: Path) -> Imported:
    instance = read_json(path, UcjlInstance, "UnitCommitment.jl")
    draft = CaseDraft(instance)
    thermal = {}
    for name, unit in instance.generators.items():
        if unit.type == "thermal":
            thermal[units.add_thermal(draft, name, unit)] = unit
        else:
            units.add_profiled(draft, name, unit)
    for name, storage in instance.storage.items():
        units.add_storage(draft, name, storage)
    for name, load in instance.loads.items():
        units.add_price_sensitive_load(draft, name, load)
    grid.add_buses(draft)
    grid.add_lines(draft)
    reserves.add_reserves(draft, thermal)
    settings = _settings(draft, thermal)
    reserves.add_shortfall_penalties(draft, settings.spin_penalty)
    _fill_last_hours(draft, settings)
    frames: Frames = {name: rows_frame(rows) for name, rows in draft.tables.items() if rows}
    return Imported(settings, frames, _notes(path, draft, settings))


def _settings(draft: CaseDraft, thermal: dict[str, Generator]) -> Settings:
    instance = draft.instance
    prices = rows_frame([{"price": row["price"] or 0.0} for row in draft.tables["bids"]])["price"]
    hard = hard_settings(
        prices,
        lookahead_hours=max(-(-instance.parameters.minutes // 60) - DAY_HOURS, 0),
        commitment_minutes=draft.interval_min,
        ancillary_window_min=reserves.window_min(draft, thermal),
    )

    def penalty(stated: list[float], if_hard: float, what: str) -> float:
        """The source's negative penalty is a hard constraint."""
        draft.lose(f"penalties for {what} that differ; the greatest is used", "instance", len(set(stated)) > 1)
        return if_hard if min(stated) < 0 else max(draft.steps_per_h * max(stated), _LEAST_PENALTY)

    limited = [line for line in instance.lines.values() if line.normal_mw or line.emergency_mw]
    overload = penalty([each for line in limited for each in line.penalty] or [-1], hard.line_penalty, "overloads")
    imbalance = penalty(instance.parameters.balance_penalty, hard.power_balance_penalty, "imbalance")
    return hard.replace(
        interval_minutes=draft.interval_min,
        line_penalty=overload,
        # Fixed load is a self-schedule, so cutting it is the source's shortage.
        self_schedule_penalty=imbalance,
        power_balance_penalty=max(imbalance, hard.power_balance_penalty),
    )


def _fill_last_hours(draft: CaseDraft, settings: Settings) -> None:
    """An outage overrides every limit, so the time after the instance's end adds no cost and no constraint."""
    end = START + timedelta(minutes=draft.intervals * draft.interval_min)
    horizon_end = START + timedelta(hours=DAY_HOURS + settings.lookahead_hours)
    if end < horizon_end:
        stores = [row["resource"] for row in draft.tables["resources"] if row["kind"] == "storage"]
        draft.tables["storage_targets"] += [
            {"resource": name, "due_at": horizon_end, "min_mwh": 0.0} for name in stores
        ]
        draft.tables["outages"] += [{"name": row["resource"], "start": end} for row in draft.tables["resources"]]


def _notes(path: Path, draft: CaseDraft, settings: Settings) -> list[str]:
    instance = draft.instance
    hours = instance.parameters.minutes / 60
    notes = [
        f"UnitCommitment.jl {path.name}: {len(instance.buses):,} buses, {len(instance.lines):,} lines, "
        f"{len(instance.generators):,} generators and {len(instance.contingencies):,} contingencies over "
        f"{hours:g} hours from {TRADE_DATE} 00:00 UTC.",
        f"Not carried over: hard constraints. Here reserve with no penalty of its own costs "
        f"${settings.spin_penalty:,.0f}/MWh when short, so check `shortfalls`.",
    ]
    if instance.source:
        notes.append(f"The file credits: {str(instance.source)[:1000]}")
    if hours > DAY_HOURS:
        notes.append(
            f"The hours after {DAY_HOURS} are look-ahead: they count in `solves.objective` but have no awards."
        )
    if hours < DAY_HOURS:
        notes.append(f"Made up: after {hours:g} hours every unit is out and demand is zero, to fill the trade day.")
    if draft.step_min != draft.interval_min:
        notes.append(
            f"Not carried over: the time step of {draft.step_min} minutes. Intervals are {draft.interval_min} minutes, "
            "each with the mean of the steps in it, and commitment may change in each."
        )
    if any(row["lap"] for row in draft.tables["nodes"]):
        notes.append("Not carried over: shedding load at one bus. The buses share a shape, so all shed in proportion.")
    notes += [f"Not carried over: {what} ({count(n, noun)})." for (what, noun), n in draft.left_out.items()]
    if draft.renamed:
        notes.append(f"Renamed, since the name was taken: {', '.join(draft.renamed)[:200]}.")
    if unknown := instance.unknown_keys():
        notes.append(f"Not carried over: the keys {', '.join(unknown)[:400]}.")
    return notes
