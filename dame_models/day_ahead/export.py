"""The day-ahead market as a Pyomo model that an analyst can read, change and solve."""

from collections.abc import Hashable, Sequence

import numpy as np
from pyomo.core import Any as AnyValue
from pyomo.core import ConcreteModel, Expression, Param, Set
from pyomo.core.base.var import VarData

from dame_models.arrays import Flags, Ints
from dame_models.clearing.run import MarketRun
from dame_models.day import MarketDay
from dame_models.day_ahead.market import ifm_run
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.line_limits import CONTINGENCY, ELEMENT, INTERVAL, SCENARIO, SIDE
from dame_models.lazy_rows.screening import NO_CONTINGENCY
from dame_models.solver.draft import Axes, CostKind
from dame_models.solver.pyomo_model import write_model

# A limit's row has an entry for nearly every resource, so a large grid cannot have them all.
_MOST_LIMIT_ENTRIES = 1_000_000

Indexed = dict[Hashable, int]


def day_ahead_model(day: MarketDay) -> ConcreteModel:
    """The IFM, on the bids that mitigation leaves. The market is cleared first, to find those and its line limits."""
    run = ifm_run(day)
    run.reopen()
    _add_limits(run)
    h, model, draft, labels = run.horizon, run.model, run.formulation, _labels(run.horizon)

    columns = {
        name: _indexed(model.columns[name], block.where, block.axes, labels)
        for name, block in draft.variables.items()
        if name not in draft.nudges
    }
    rows = {name: _indexed(model.rows[name], block.where, block.axes, labels) for name, block in draft.rows.items()}
    limits = _limit_indices(run)
    columns["overload"] = dict(zip(limits, run.limits.slacks.tolist(), strict=True))
    rows["line_limit"] = dict(zip(limits, run.limits.rows.tolist(), strict=True))
    for balance, losses in run.losses.items():
        rows[f"{balance}_loss_tangent"] = dict(enumerate(losses.rows.tolist()))

    kinds: tuple[CostKind, ...] = ("supply", "demand", "penalty")
    cost = np.sum([model.costs[kind] for kind in kinds], axis=0) * h.grid.hours
    fixed_cost = sum(model.fixed_costs[kind] for kind in kinds) * h.grid.hours
    integers = model.columns_of(*draft.statuses, *(name for name, _, _ in draft.switches))
    exported, variables = write_model(model.program, integers, columns, rows, cost, fixed_cost)
    exported.name = f"day_ahead_{day.trade_date:%Y%m%d}"
    _add_conveniences(exported, run, variables)
    return exported


def _add_limits(run: MarketRun) -> None:
    """Every limit on a small grid. On a large one, each limit that the search met in any interval, in all of them."""
    h, limits = run.horizon, run.limits
    most_rows = _MOST_LIMIT_ENTRIES // (len(h.fleet) + len(h.cells))
    every = limits.every_limit(most_rows // h.grid.count)
    chosen = np.unique(limits.keys[:, :INTERVAL], axis=0) if every is None else every
    limits.add_throughout(chosen)


def _labels(h: Horizon) -> dict[str, Sequence[Hashable]]:
    """The names along each axis. Bid steps, start tiers and penalty steps are numbered where they are used."""
    footprint, network = h.footprint, h.network
    areas = [footprint.areas[area] for area in h.cells.area]
    each, moves = h.fleet.configurations, h.fleet.configurations.moves
    sources, targets = ([name or "" for name in each.named(end)] for end in (moves.source, moves.target))
    return {
        "resource": h.fleet.names,
        "configuration": list(zip(each.resource_names, each.names, strict=True)),
        "transition": list(zip([h.fleet.names[plant] for plant in moves.plant], sources, targets, strict=True)),
        "interval": range(h.grid.count),
        "trade_day": range(h.trade_day[-1] + 1),
        "group": h.groups.names,
        "budget": [f"{name}#{at}" for at, name in enumerate(h.budgets.keys["name"])] if h.budgets else [],
        "horizon": range(1),
        "area": footprint.areas,
        "cell": [area if areas.count(area) == 1 else f"{area}#{at}" for at, area in enumerate(areas)],
        "island": range(len(h.cells.island_nodes)),
        "region": [region or "" for region in footprint.regions],
        "dc_line": [network.branches.names[line] for line in network.branches.dc],
        "contingency": [network.contingencies[each] for each in network.corrective],
    }


def _indexed(numbers: Ints, where: Flags, axes: Axes, labels: dict[str, Sequence[Hashable]]) -> Indexed:
    names = [range(size) if axis == "step" else labels[axis] for axis, size in zip(axes, where.shape, strict=True)]
    assert tuple(map(len, names)) == where.shape, f"a block's axes are not {axes}"
    cells = (tuple(along[at] for along, at in zip(names, cell, strict=True)) for cell in np.argwhere(where).tolist())
    return dict(zip(map(_flattened, cells), numbers[where].tolist(), strict=True))


def _flattened(cell: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """A configuration or a transition has several names, and Pyomo's indices are flat."""
    return tuple(name for label in cell for name in (label if isinstance(label, tuple) else (label,)))


def _limit_indices(run: MarketRun) -> list[Hashable]:
    """(scenario, kind, name, contingency, side, interval) of each limit's row."""
    h, scenarios = run.horizon, run.formulation.scenarios
    elements = [("line", name) for name in h.network.monitored] + [("transfer", area) for area in h.footprint.areas]
    return [
        (
            scenarios[key[SCENARIO]].name,
            *elements[key[ELEMENT]],
            "" if key[CONTINGENCY] == NO_CONTINGENCY else h.network.contingencies[key[CONTINGENCY]],
            "max" if key[SIDE] > 0 else "min",
            key[INTERVAL],
        )
        for key in run.limits.keys.tolist()
    ]


def _add_conveniences(exported: ConcreteModel, run: MarketRun, variables: dict[int, VarData]) -> None:
    """The index sets, and each status in every interval: the binaries exist only where a status may change."""
    h = run.horizon
    exported.resources = Set(initialize=h.fleet.names)
    exported.intervals = Set(initialize=range(h.grid.count))
    starts = dict(enumerate(h.grid.starts.dt.convert_time_zone(h.settings.timezone)))
    exported.interval_start = Param(exported.intervals, initialize=starts, within=AnyValue)
    for name in ("online", "started", "stopped"):
        columns, known = run.model.columns[name].tolist(), run.formulation.views[name].known.tolist()
        terms = {
            (resource, t): variables[column] + known[at][t] if column >= 0 else known[at][t]
            for at, resource in enumerate(h.fleet.names)
            for t, column in enumerate(columns[at])
        }
        exported.add_component(name, Expression(exported.resources, exported.intervals, initialize=terms))
