"""Balances, transfers and flows: in every scenario and after every contingency."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions, regrid, to_array
from dame_models.day_results import published
from dame_models.market_data import series
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.markets.flows import Listed, flows_after_contingencies, flows_hold
from dame_models.verify.markets.scenarios import RebuiltScenario, scenarios_of
from dame_models.verify.power_flow import BASE_MVA


def network(run: Cleared) -> Findings:
    scenarios, listed = scenarios_of(run), Listed(run)
    yield from _transfer_limits(run)
    yield from _losses(run, listed)
    scenarios["energy"] = _placed_by_flows(run, scenarios["energy"], listed)
    for name, scenario in scenarios.items():
        yield from _balance(run.seen_in(name), name, scenario)
        yield from _transfers(run.seen_in(name), name, scenario)
        if run.lines.branches:
            yield from flows_hold(run.seen_in(name), name, scenario, listed)
    if "fru" in scenarios:
        yield from _next_transfer_limits(run)
    yield from flows_after_contingencies(run, scenarios, listed)


def _balance(run: Cleared, name: str, scenario: RebuiltScenario) -> Findings:
    """Each island's injections and DC lines sum to zero, losses and listed shortfalls included."""
    imbalance = np.zeros(scenario.injection_mw.shape)
    for flow, when in run.lines.topologies:
        imbalance[np.ix_(flow.first_nodes, when)] = flow.imbalance_mw(
            scenario.injection_mw[:, when], scenario.dc_mw[:, when]
        )
        in_market = flow.members @ run.area_takes_part[run.footprint.node_area] > 0
        imbalance[np.ix_(flow.first_nodes, when)] *= in_market
    islands = run.cells([f"the island of {node}" for node in run.footprint.nodes])
    yield from islands.equal("balance", f"the {name} balance", imbalance, 0, scenario.placed)
    if not (name == "ren" and run.settings.traits.ren_may_exceed_forecast):
        yield from run.cells([None]).equal("balance", f"the {name} balance", imbalance.sum(axis=0), 0, ~scenario.placed)


def _placed_by_flows(run: Cleared, scenario: RebuiltScenario, listed: Listed) -> RebuiltScenario:
    """Where the tables do not say on which island an area's losses or shortfall lie, the published flows do."""
    if scenario.placed.all():
        return scenario
    footprint = run.footprint
    moved = run.lines.leaves @ listed.flow_mw("energy", None)[: len(run.lines.branches)] - scenario.injection_mw
    within_area = moved - footprint.node_load_mw(footprint.area_nodes @ moved)
    return RebuiltScenario(
        scenario.injection_mw + within_area * ~scenario.placed, scenario.dc_mw, scenario.placed | True
    )


def _transfers(run: Cleared, name: str, scenario: RebuiltScenario) -> Findings:
    cells, areas = run.areas, run.footprint.areas
    import_mw, known = -(run.footprint.area_nodes @ scenario.injection_mw), run.area_takes_part & scenario.placed
    if name == "energy":
        stated = run.by_area("transfers", "import_mw")
        yield from cells.equal("balance", "import_mw", stated, import_mw, known)
    most, least = (
        run.by_area("transfers", "import_limit_mw", np.inf),
        -run.by_area("transfers", "export_limit_mw", np.inf),
    )
    over = (import_mw - most).clip(0) + (least - import_mw).clip(0)
    what = f"the excess over its transfer limit listed in scenario {name}"
    yield from cells.equal("transfer", what, run.short("transfer_limit", areas, name), over, known)

    rows = run.rows("binding_transfers").filter(scenario=name)
    if rows.height:
        side = to_array(rows, "area", areas, run.grid, "binding_side")
        stated = to_array(rows, "area", areas, run.grid, "import_mw")
        yield from cells.equal("transfer", f"import_mw in scenario {name}", stated, import_mw, known & (side != 0))
        room = np.where(side > 0, most - import_mw, import_mw - least)
        slack = known & run.leeway.unexplained(to_array(rows, "area", areas, run.grid, "shadow_price"), room)
        yield from cells.flag(
            "shadow_price", slack, f"its limit is priced in scenario {name} with {{}} MW to spare", room
        )


def _transfer_limits(run: Cleared) -> Findings:
    """The limits in force are the case's, lowered in real time where an area failed its capacity or ramping test."""
    areas = run.footprint.areas
    limits = series.transfer_limits_mw(run.case, areas, run.market, run.grid)
    for column, limit, direction, side in zip(("import", "export"), limits, ("up", "down"), (1, -1), strict=True):
        if not run.day_ahead:
            limit = np.minimum(limit, _frozen_at_mw(run, direction, side))
        stated = run.by_area("transfers", f"{column}_limit_mw", np.inf)
        yield from run.areas.equal("transfer", f"{column}_limit_mw", stated, limit, run.area_takes_part)


def _next_transfer_limits(run: Cleared) -> Findings:
    """Those under which ramp was deployed are the case's, or lower. A freeze that far ahead is the run's own guess."""
    for column, limit in zip(
        ("import_limit_mw", "export_limit_mw"), run.next_interval.transfer_limits_mw(), strict=True
    ):
        stated = run.by_area("next_intervals", column, np.inf)
        yield from run.areas.at_most("transfer", f"the next interval's {column}", stated, limit)


def _frozen_at_mw(run: Cleared, direction: str, side: int) -> Floats:
    """The greater of the scheduled transfer and the last quarter-hour's in FMM; infinite where the area passed."""
    fmm, areas = run.of("fmm"), run.footprint.areas
    failed = run.day.result("sufficiency").filter(
        ~pl.col("passed"), pl.col("test").is_in(["capacity", "ramping"]), direction=direction
    )
    frozen = to_array(failed, "area", areas, fmm.grid, "passed", fill=1) == 0
    if not frozen.any():
        return np.full((len(areas), run.grid.count), np.inf)
    yesterday = run.day.earlier_result("transfers").filter(market="fmm", interval_start=fmm.grid.at(-1))
    last = np.append(yesterday["import_mw"].to_numpy(), np.nan)[
        positions(pl.Series(areas), yesterday["area"].to_list())
    ]
    previous = np.column_stack([last, fmm.by_area("transfers", "import_mw")[:, :-1]])
    level = np.fmax(side * published.scheduled_transfer_mw(run.day), side * previous)
    return regrid(np.where(frozen, level, np.inf), fmm.grid, run.grid)


def _losses(run: Cleared, listed: Listed) -> Findings:
    """Losses are a tangent to sum(r x flow^2), so they never exceed it."""
    lines, loss_mw = run.lines, run.by_area("area_loads", "loss_mw")
    if not run.settings.losses:
        for column in ("loss_mw", "ren_loss_mw"):
            yield from run.areas.equal("losses", column, run.by_area("area_loads", column), 0)
    elif (lines.resistance_pu >= 0).all():
        true_mw = lines.resistance_pu @ listed.flow_mw("energy", None)[: len(lines.branches)] ** 2 / BASE_MVA
        yield from run.cells([None]).at_most("losses", "loss_mw", loss_mw.sum(axis=0), true_mw)
