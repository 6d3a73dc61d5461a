"""Groups keep their limits or are listed as short, and a limit has a price only where it is reached."""

from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats, regrid, to_array
from dame_models.market_data import knowledge, spans
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings, flag_rows
from dame_models.verify.markets.capacity import held_mw, redispatch_range_mw
from schemas.case import Case
from schemas.trade_calendar import Grid

LIMIT_COLUMNS = {1: "max_mw", -1: "min_mw"}


@dataclass(frozen=True)
class GroupSide:
    """One side of every group's limit, signed so that it reads `weights @ energy + reserve <= limit_mw`."""

    side: int
    names: list[str]
    weights: Floats  # [group, resource]
    limit_mw: Floats  # [group, interval]

    def used_mw(self, energy_mw: Floats, above_mw: Floats, below_mw: Floats) -> Floats:
        """`above_mw` and `below_mw` are the reserve on each side of energy, in each resource's own direction."""
        return self.weights @ energy_mw + self.weights.clip(0) @ above_mw + (-self.weights).clip(0) @ below_mw

    def published(self, run: Cleared, pass_name: str, column: str = "shadow_price") -> Floats:
        rows = run.rows("binding_groups").filter(pass_name=pass_name, binding_side=self.side)
        return to_array(rows, "group_name", self.names, run.grid, column)


def members(run: Cleared, names: list[str]) -> Floats:
    """[name, resource]: the weights in each group, or of a resource alone."""
    place = {resource: index for index, resource in enumerate(run.fleet.names)}
    listed: dict[str, dict[str, float]] = {}
    for group, resource, weight in run.case["groups"].select("group_name", "resource", "weight").iter_rows():
        listed.setdefault(group, {})[resource] = weight
    weights = np.zeros((len(names), len(place)))
    for row, name in zip(weights, names, strict=True):
        for resource, weight in listed.get(name, {name: 1.0}).items():
            row[place[resource]] = weight
    return weights


def group_sides(run: Cleared, case: Case | None = None, grid: Grid | None = None) -> list[GroupSide]:
    """Those of the market's binding intervals, unless another view of the case is given. Empty with no groups."""
    rows, names = (case or run.case)["group_limits"], sorted(set(run.case["groups"]["group_name"]))
    if not names:
        return []
    weights, sides = members(run, names) * run.takes_part.T, []
    for side, column in LIMIT_COLUMNS.items():
        limit_mw = side * spans.mean(rows, "group_name", names, run.market, grid or run.grid, column, side * np.inf)
        sides.append(
            GroupSide(side, names, side * weights, np.where(weights.any(axis=1, keepdims=True), limit_mw, np.inf))
        )
    return sides


def passes(run: Cleared) -> tuple[str, ...]:
    if not run.day_ahead:
        return (run.market,)
    return ("ifm", "ruc") if run.settings.traits.has_ruc else ("ifm",)


def group_limits(run: Cleared) -> Findings:
    sides, rows = group_sides(run), run.rows("binding_groups")
    names = sides[0].names if sides else []
    stray = ~rows["group_name"].is_in(names) | ~rows["pass_name"].is_in(passes(run)) | (rows["shadow_price"] <= 0)
    stray |= rows["binding_side"].abs() != 1
    yield from flag_rows("group_limit", rows.filter(stray), "group_name", "cannot have its row of binding_groups")
    if not sides:
        return
    cells, energy, listed = run.cells(names), run.award("energy"), run.short("group_limit", names)
    least, most = _reserve_at_least_mw(run), reserve_at_most_mw(run)
    within = MW * np.maximum(np.abs(sides[0].weights).sum(axis=1, keepdims=True), 1)
    over_mw, could_be_over_mw = (
        sum((each.used_mw(energy, *reserve) - each.limit_mw).clip(0) for each in sides) for reserve in (least, most)
    )
    yield from cells.at_most("group_limit", "the excess over its limits", over_mw, listed, within=within)
    yield from cells.at_most("group_limit", "the listed excess", listed, could_be_over_mw, within=within)
    for each in sides:
        room_mw = each.limit_mw - each.used_mw(energy, *most)
        for name in passes(run):
            price = each.published(run, name)
            stated_mw = each.side * each.published(run, name, "limit_mw")
            yield from cells.equal("group_limit", "the limit that has a price", stated_mw, each.limit_mw, price > 0)
            detail = "has the shadow price {} with {} MW to spare"
            yield from cells.flag("shadow_price", run.leeway.unexplained(price, room_mw), detail, price, room_mw)
    if not run.day_ahead and run.award("fru", "frd").any():
        yield from _flexible_ramp(run)


def _flexible_ramp(run: Cleared) -> Findings:
    """Flexible ramp is deliverable in the next interval, under the limit that its run expected then."""
    expected = knowledge.seen_by(run.day.case, run.day.trade_date, run.market, ahead=1)
    following = run.award("energy") + run.by_resource("movements")
    fru, frd = run.award("fru"), run.award("frd")
    above, below = np.where(run.sign > 0, fru, frd), np.where(run.sign > 0, frd, fru)
    for each in group_sides(run, expected, Grid(run.grid.at(1), run.grid.minutes, run.grid.count)):
        holds = each.used_mw(0 * following, above, below) > MW
        used_mw, what = each.used_mw(following, above, below), "its next dispatch with flexible ramp"
        yield from run.cells(each.names).at_most("group_limit", what, used_mw, each.limit_mw, holds)


def _reserve_at_least_mw(run: Cleared) -> tuple[Floats, Floats]:
    """RTD holds FMM's services only on units that are online and that it may move, and lists what it releases."""
    above, below = held_mw(run)
    if run.market == "rtd":
        released = run.short("held_reserve", run.fleet.names)
        above, below = ((mw - released).clip(0) * run.online for mw in (above, below))
    raised, lowered = redispatch_range_mw(run)
    return above + raised, below + lowered


def reserve_at_most_mw(run: Cleared) -> tuple[Floats, Floats]:
    """With an `eim` area's own regulation, and corrective capacity on both sides: its split is not published."""
    buyer = run.of("fmm") if run.market == "rtd" else run
    up, down = buyer.award("rcu", "iru", *UP_SERVICES), buyer.award("rcd", "ird", "reg_down")
    if not run.day_ahead:
        base = run.day.result("eim_schedules")
        up = up + to_array(base, "resource", run.fleet.names, buyer.grid, "reg_up_mw")
        down = down + to_array(base, "resource", run.fleet.names, buyer.grid, "reg_down_mw")
    up, down = (regrid(mw + buyer.award("corrective"), buyer.grid, run.grid) for mw in (up, down))
    return np.where(run.sign > 0, up, down), np.where(run.sign > 0, down, up)
