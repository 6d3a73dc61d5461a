"""The pivotal-supplier tests, repeated from the record of the run on submitted bids with the checker's power flow."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, positions, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Findings, flag_rows
from dame_models.verify.markets.awards import implied, kept_mw
from dame_models.verify.markets.scenarios import reference_weights, trading_nodes
from dame_models.verify.power_flow import PowerFlow
from schemas.results.mitigation import MITIGATION_TESTS
from schemas.table import NUMBER
from schemas.vocabulary import FLEXIBLE_RAMP

NODAL_BIDS = ("energy", "rcu", "rcd", "iru", "ird", "corrective")
_LIMIT = ("interval_start", "scenario", "constraint_name", "location", "contingency", "binding_side")
_REPEATED = {name: MITIGATION_TESTS.dtypes[name] for name in (*_LIMIT, "product", "direction")} | dict.fromkeys(
    ("right_needed_mw", "right_residual_mw"), NUMBER
)
_LEAST_SHIFT_FACTOR = 1e-6
_LEAST_NEED_MW = 1e-3
_ROUNDING_MW = 1e-5


class FirstRun:
    """A market's run on submitted bids. Arrays are [resource, interval], by product."""

    def __init__(self, run: Cleared) -> None:
        self.run, self.tests = run, run.rows("mitigation_tests")
        self.supplier: Flags = run.fleet.physical & (run.fleet.sign > 0)
        offers = run.rows("mitigation_offers")

        def column(name: str, fill: float) -> dict[str, Floats]:
            names, grid = run.fleet.names, run.grid
            return {p: to_array(offers.filter(product=p), "resource", names, grid, name, fill) for p in NODAL_BIDS}

        self.offered_mw = column("offered_mw", 0)
        self.awarded_mw = column("awarded_mw", 0)
        self.price = column("price", np.nan)
        self.raised = {product: np.zeros(self.price[product].shape) for product in NODAL_BIDS}
        """What the limits that are recorded as non-competitive add to the price."""
        self.by_movement = np.zeros(self.price["energy"].shape)
        """What those with flexible ramp deployed add to the energy price. The recorded price leaves that out."""
        self._coordinator = np.unique(run.fleet.frame["sc"].to_list(), return_inverse=True)[1]
        self._at = run.fleet.placement.T.tocsr()
        self._factors: dict[tuple[Any, ...], Floats] = {}
        self._references: dict[tuple[int, bool], tuple[Ints, Floats]] = {}
        self.repeated = pl.DataFrame(list(self._repeat()), _REPEATED, orient="row")

    def _repeat(self) -> Iterator[tuple[Any, ...]]:
        """Every test that each recorded limit calls for, with the recorded verdict if there is one."""
        run, largest = self.run, self.run.settings.pivotal_suppliers
        limits = self.tests.group_by(_LIMIT, maintain_order=True).agg(
            pl.first("shadow_price"), "product", "direction", "competitive"
        )
        for limit, t in zip(limits.iter_rows(named=True), run.grid.index(limits["interval_start"]), strict=True):
            verdicts = dict(
                zip(zip(limit["product"], limit["direction"], strict=True), limit["competitive"], strict=True)
            )
            moves = self._moves(limit["scenario"])
            for product, per_mw in moves:
                effect = per_mw * self._relief(limit, t, product in ("energy", "rcu", "rcd"))
                helps = effect * (self.supplier & (effect > _LEAST_SHIFT_FACTOR))
                offered = np.bincount(self._coordinator, helps * self.offered_mw[product][:, t])
                residual_mw = offered.sum() - np.sort(offered)[::-1][:largest].sum()
                if product == "energy":
                    needed_mw = sum(mw * float(helps @ self.awarded_mw[each][:, t]) for each, mw in moves)
                else:
                    least_mw = min(float(offered.sum()), _LEAST_NEED_MW)
                    needed_mw = max(float(helps @ self.awarded_mw[product][:, t]), least_mw)
                direction = int(np.sign(per_mw))
                if not verdicts.get((product, direction), True):
                    raised = self.by_movement if limit["scenario"] in FLEXIBLE_RAMP else self.raised[product]
                    raised[:, t] += limit["shadow_price"] * (helps if product == "corrective" else effect)
                yield *(limit[name] for name in _LIMIT), product, direction, needed_mw, float(residual_mw)

    def _moves(self, scenario: str) -> list[tuple[str, float]]:
        """The MW that a MW of each product injects in a scenario. RUC takes energy as given."""
        settings, traits = self.run.settings, self.run.settings.traits
        base = traits.reserve_deployed_on if scenario in ("iru", "ird") else scenario
        moves = [] if base == "ren" and traits.has_ruc else [("energy", 1.0)]
        if base == "ren":
            moves += [("rcu", 1.0), ("rcd", -1.0)]
        if scenario in ("iru", "ird") and settings.deployed_share:
            moves.append((scenario, settings.deployed_share * (1 if scenario == "iru" else -1)))
        return moves + [("corrective", 1.0), ("corrective", -1.0)] * (scenario == "corrective")

    def _relief(self, limit: dict[str, Any], t: int, across_dc: bool) -> Floats:
        """[resource]: the flow taken off a limit by a MW that goes from the resource to the reference."""
        topology = self._topology[t]
        key = (limit["constraint_name"], limit["location"], limit["contingency"], topology, across_dc)
        if key not in self._factors:
            self._factors[key] = self._shift_factors(limit, self.run.lines.topologies[topology][0], across_dc)
        if (topology, across_dc) not in self._references:
            self._references[topology, across_dc] = self._reference(topology, across_dc)
        factors, (group, weights) = self._factors[key], self._references[topology, across_dc]
        return limit["binding_side"] * (self._at @ (np.bincount(group, factors * weights[:, t])[group] - factors))

    def _shift_factors(self, limit: dict[str, Any], network: PowerFlow, across_dc: bool) -> Floats:
        run, lines = self.run, self.run.lines
        if limit["constraint_name"] == "transfer_limit":
            return -1.0 * run.footprint.area_nodes[run.footprint.areas.index(limit["location"])]
        after = network.without(lines.contingencies[limit["contingency"]]) if limit["contingency"] else network
        unit = np.zeros((len(lines.names), 1))
        unit[lines.names.index(limit["location"])] = 1
        factors = (after or network).flow_cost(unit)[:, 0]
        ties = np.flatnonzero(network.working_dc(trading_nodes(run)))
        if across_dc and len(ties):
            # An island's surplus leaves over the ties, as if each had the same reactance.
            leaves = (network.members @ lines.leaves).toarray()[:, ties]
            by_island = np.linalg.lstsq(leaves.T, (after or network).setpoint_cost(unit)[ties, 0])[0]
            factors = factors + by_island[network.island]
        return factors

    def _reference(self, topology: int, across_dc: bool) -> tuple[Ints, Floats]:
        run, network = self.run, self.run.lines.topologies[topology][0]
        groups = network.interconnections(trading_nodes(run)) if across_dc else network
        weights = reference_weights(run, groups, np.arange(run.grid.count))
        if (name := run.settings.mitigation_node) is not None:
            is_node = np.array(run.footprint.nodes) == name
            weights = np.where((groups.island == groups.island[is_node])[:, None], is_node[:, None], weights)
        return groups.island, weights

    @cached_property
    def _topology(self) -> Ints:
        index = np.zeros(self.run.grid.count, dtype=np.int64)
        for number, (_, when) in enumerate(self.run.lines.topologies):
            index[when] = number
        return index


def names_are_known(run: Cleared) -> Findings:
    tests = run.rows("mitigation_tests")
    is_line = (tests["constraint_name"] == "line_limit").to_numpy()
    place = np.where(
        is_line, *(positions(tests["location"], names) for names in (run.lines.names, run.footprint.areas))
    )
    unknown = (place < 0) | (positions(tests["contingency"], [None, *run.lines.contingencies]) < 0)
    unknown |= positions(tests["constraint_name"], ["line_limit", "transfer_limit"]) < 0
    yield from flag_rows("mitigation", tests.filter(unknown), "location", "is tested, but is no limit of this market")


def tests_are_right(first: FirstRun) -> Findings:
    """A test that is not recorded counts as passed, so it is a fault only if it should have failed."""
    rows = first.repeated.join(
        first.tests, on=[*_LIMIT, "product", "direction"], how="full", nulls_equal=True, coalesce=True
    )
    rows = rows.with_columns(market=pl.lit(first.run.market))
    spare_mw, competitive = pl.col("residual_mw") - pl.col("needed_mw"), pl.col("competitive")

    def differs(name: str) -> pl.Expr:
        return (pl.col(name) - pl.col(f"right_{name}")).abs() > MW + 1e-6 * pl.col(name).abs()

    faults = {
        "is tested for {product}, which does not move it in scenario {scenario}": pl.col("right_needed_mw").is_null(),
        "is non-competitive for {product}, but was not tested": competitive.is_null()
        & (pl.col("right_residual_mw") < pl.col("right_needed_mw") - MW),
        "needs {right_needed_mw} MW of counterflow from {product}, not {needed_mw}": differs("needed_mw"),
        "has {right_residual_mw} MW of residual {product} counterflow, not {residual_mw}": differs("residual_mw"),
        "is called competitive = {competitive} for {product}, with {residual_mw} MW against {needed_mw} needed": (
            competitive != (spare_mw > 0)
        )
        & (spare_mw.abs() > _ROUNDING_MW),
    }
    for detail, wrong in faults.items():
        yield from flag_rows("mitigation", rows.filter(wrong), "location", detail)


def offers_are_right(first: FirstRun) -> Findings:
    """Every supplier is in the record, and none with more than it had, which would make a limit look competitive."""
    run, fleet, cells = first.run, first.run.fleet, first.run.resources
    for product in NODAL_BIDS:
        rows = first.tests.filter(product=product)
        if rows.is_empty():
            continue
        tested = np.isin(np.arange(run.grid.count), run.grid.index(rows["interval_start"]))
        offered_mw, bids = first.offered_mw[product], run.offers(product)
        if product == "energy":
            most_mw = np.minimum(run.available_mw, np.maximum(bids.top_mw, fleet.pmin_mw[:, None])).clip(0)
            if not run.day_ahead:
                reach_mw = run.before.mw[:, :-1] + fleet.ramp_mw_per_min[:, None] * run.grid.minutes
                most_mw = np.where(run.before.online[:, :-1], np.fmin(most_mw, reach_mw), most_mw)
        else:
            most_mw = np.where(implied(run, product)[:, None], np.inf, np.maximum(bids.top_mw, kept_mw(run, product)))
        most_mw = np.maximum(most_mw, first.awarded_mw[product]).clip(0)
        yield from cells.at_most("mitigation", f"the {product} counted as offered", offered_mw, most_mw, run.on_bids)
        absent = tested & first.supplier[:, None] & (run.award(product) > MW) & np.isnan(first.price[product])
        yield from cells.flag("mitigation", absent, f"sells {product}, but is missing from mitigation_offers")


def matches_what_stood(first: FirstRun, stood: Flags) -> Findings:
    """Where no bid was lowered [interval], the run on submitted bids is the one that was published."""
    run, traits = first.run, first.run.settings.traits
    for product in NODAL_BIDS:
        listed, price = stood & ~np.isnan(first.price[product]), run.own_price(product)
        if not listed.any():
            continue
        what = f"the {product} award on submitted bids"
        yield from run.resources.equal("mitigation", what, first.awarded_mw[product], run.award(product), listed)
        if product == "energy" and run.day_ahead:
            price, listed = price + run.own_price("ren") * traits.pays_ren, listed & (not traits.has_two_rows)
        elif product == "energy":
            listed = listed & (run.own_price("fru") == 0) & (run.own_price("frd") == 0)
        what = f"the {product} price on submitted bids"
        yield from run.resources.equal("mitigation", what, first.price[product], price, listed, PRICE)

    priced = run.rows("flows").with_columns(constraint_name=pl.lit("line_limit"), location="branch")
    if not run.day_ahead:
        transfers = run.rows("binding_transfers").with_columns(
            constraint_name=pl.lit("transfer_limit"), location="area"
        )
        priced = pl.concat([priced, transfers], how="diagonal")
    # RUC makes no test when it has nothing to buy.
    untested = ["ren"] * traits.has_ruc
    priced = priced.filter(pl.col("shadow_price") > PRICE, ~pl.col("scenario").is_in(untested))
    priced = priced.filter(stood[run.grid.index(priced["interval_start"])])
    missed = priced.join(first.tests, on=_LIMIT, how="anti", nulls_equal=True)
    yield from flag_rows("mitigation", missed, "location", "binds in scenario {scenario}, but was not tested")
