"""Flows recomputed from injections, against the published rows and the limits."""

from collections.abc import Mapping

import numpy as np

from dame_models.arrays import Flags, Floats, regrid, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.capacity import redispatch_range_mw
from dame_models.verify.markets.scenarios import RebuiltScenario
from dame_models.verify.outage_bounds import suspect_contingencies

Case = tuple[str, str | None]
"""A scenario and a contingency."""


class Listed:
    """The rows of `flows`, and the line limits in `shortfalls`, as [element, interval] for each case."""

    def __init__(self, run: Cleared, priced_only: bool = False) -> None:
        self._run, key, rows = run, ["scenario", "contingency"], run.rows("flows")
        self.flows = (rows.filter(rows["shadow_price"] != 0) if priced_only else rows).partition_by(key, as_dict=True)
        overloads = run.rows("shortfalls").filter(constraint_name="line_limit").rename({"location": "branch"})
        self.overloads = overloads.partition_by(key, as_dict=True)

    def column(self, case: Case, name: str, fill: float = 0.0) -> Floats:
        rows = (self.overloads if name == "mw" else self.flows).get(case)
        if rows is None:
            return np.full((len(self._run.lines.names), self._run.grid.count), fill)
        return to_array(rows, "branch", self._run.lines.names, self._run.grid, name, fill)

    def flow_mw(self, scenario: str, contingency: str | None) -> Floats:
        return self.column((scenario, contingency), "flow_mw", np.nan)


def flows_hold(run: Cleared, name: str, scenario: RebuiltScenario, listed: Listed) -> Findings:
    lines = run.lines
    flow_mw = np.zeros(lines.upper_mw.shape)
    for network, when in lines.topologies:
        flow_mw[:, when] = network.flows_mw(scenario.injection_mw[:, when], scenario.dc_mw[:, when])
    yield from _compare(run, listed, (name, None), flow_mw, lines.lower_mw, lines.upper_mw, scenario.placed)
    idle = ~lines.dc[:, None] | ~lines.in_service
    yield from run.cells(lines.branches).equal("flow", f"the set point in scenario {name}", scenario.dc_mw, 0, idle)


def flows_after_contingencies(run: Cleared, scenarios: Mapping[str, RebuiltScenario], listed: Listed) -> Findings:
    """Emergency limits hold for energy and ren; after a corrective contingency's redispatch, normal limits do."""
    lines = run.lines
    redispatch = run.rows("redispatch").partition_by("contingency", as_dict=True)
    is_branch = np.arange(len(lines.names))[:, None] < len(lines.branches)
    normal_mw = np.where(is_branch, lines.upper_mw, np.inf)
    secured = {name: scenarios[name] for name in ("energy", "ren") if name in scenarios}
    published = {contingency for _, contingency in (*listed.flows, *listed.overloads)}
    to_solve = published | lines.corrective | _suspects(run, list(secured.values()))
    for contingency, out in lines.contingencies.items():
        if contingency not in to_solve:
            continue
        cases = {name: (scenario, lines.emergency_mw) for name, scenario in secured.items()}
        if contingency in lines.corrective:
            rows = redispatch.get((contingency,), run.rows("redispatch").clear())
            moved_mw = run.fleet.placement @ to_array(rows, "resource", run.fleet.names, run.grid)
            energy = scenarios["energy"]
            cases["corrective"] = (
                RebuiltScenario(energy.injection_mw + moved_mw, energy.dc_mw, energy.placed),
                normal_mw,
            )
            yield from _redispatch_balances(run, contingency, moved_mw)
        networks = [(after, when) for network, when in lines.topologies if (after := network.without(out))]
        for name, (scenario, limit_mw) in cases.items():
            flow_mw, studied = np.zeros(limit_mw.shape), np.zeros(run.grid.count, dtype=bool)
            for after, when in networks:
                flow_mw[:, when] = after.flows_mw(scenario.injection_mw[:, when], scenario.dc_mw[:, when])
                studied[when] = True
            case = (name, contingency)
            if case in listed.flows or case in listed.overloads or (np.abs(flow_mw) > limit_mw + MW).any():
                limit_mw = np.where(lines.controllable[:, None], np.inf, limit_mw)
                yield from _compare(run, listed, case, flow_mw, -limit_mw, limit_mw, studied & scenario.placed)


def _suspects(run: Cleared, scenarios: list[RebuiltScenario]) -> set[str]:
    """The contingencies that may break an emergency limit in any of the scenarios."""
    lines, suspects = run.lines, set[str]()
    limit_mw = np.where(lines.controllable[:, None], np.inf, lines.emergency_mw)[: len(lines.branches)]
    for network, when in lines.topologies if lines.contingencies else ():
        flow_mw = np.hstack([network.flows_mw(each.injection_mw[:, when], each.dc_mw[:, when]) for each in scenarios])
        suspects |= suspect_contingencies(network, flow_mw[: len(limit_mw)], np.tile(limit_mw[:, when], len(scenarios)))
    return suspects


def corrective_capacity(run: Cleared) -> Findings:
    """The redispatch stays within the corrective award, and within the ramp of its window."""
    if run.rows("redispatch").is_empty():
        return
    cells, window_min = run.resources, run.settings.corrective_window_min
    raised, lowered = redispatch_range_mw(run)
    buyer = run.of("fmm") if run.market == "rtd" else run
    award = regrid(buyer.award("corrective"), buyer.grid, run.grid)
    yield from cells.at_most("redispatch", "the range of its redispatch", raised + lowered, award)
    for what, mw, rate in (("up", raised, "ramp_mw_per_min"), ("down", lowered, "ramp_down_mw_per_min")):
        yield from cells.at_most("redispatch", f"its redispatch {what}", mw, run.configured(rate) * window_min)


def _redispatch_balances(run: Cleared, contingency: str, moved_mw: Floats) -> Findings:
    worst_mw = np.zeros(run.grid.count)
    for network, when in run.lines.topologies:
        worst_mw[when] = np.abs(network.members @ moved_mw[:, when]).max(axis=0)
    yield from run.cells([contingency]).equal("redispatch", "the sum of its redispatch", worst_mw, 0)


def _compare(
    run: Cleared, listed: Listed, case: Case, flow_mw: Floats, lower_mw: Floats, upper_mw: Floats, known: Flags
) -> Findings:
    cells, where = run.cells(run.lines.names), f"in scenario {case[0]}" + (f" after {case[1]}" if case[1] else "")
    where = where.replace("{", "{{").replace("}", "}}")  # It goes into format strings, and the name is the user's.
    stated, overload = listed.flow_mw(*case), listed.column(case, "mw")
    has_row = known & ~np.isnan(stated)
    yield from cells.equal("flow", f"the flow {where}", stated, flow_mw, has_row)
    over = (flow_mw - upper_mw).clip(0) + (lower_mw - flow_mw).clip(0)
    detail = f"carries {{}} MW {where}, {{}} over its limit, with {{}} listed in shortfalls"
    yield from cells.flag("line_limit", known & ~(np.abs(over - overload) <= MW), detail, flow_mw, over, overload)
    if not has_row.any():
        return

    limit = listed.column(case, "limit_mw", np.inf)
    in_force = np.isclose(limit, upper_mw, atol=MW) | np.isclose(limit, lower_mw, atol=MW)
    in_force |= np.isinf(limit) & np.isinf(lower_mw) & np.isinf(upper_mw)
    in_force[: len(run.lines.branches)] |= ~run.lines.in_service
    yield from cells.flag("line_limit", has_row & ~in_force, f"limit_mw {where} is {{}}, not {{}}", limit, upper_mw)
    price, side = listed.column(case, "shadow_price"), listed.column(case, "binding_side")
    unsigned = (price < 0) | (price > 1e-6) & (np.abs(side) != 1)
    yield from cells.flag("shadow_price", unsigned, f"has the shadow price {{}} on side {{}} {where}", price, side)
    room = np.where(side > 0, upper_mw - flow_mw, flow_mw - lower_mw)
    slack = has_row & run.leeway.unexplained(price, room)
    yield from cells.flag(
        "shadow_price", slack, f"has the shadow price {{}} {where} with {{}} MW to spare", price, room
    )
