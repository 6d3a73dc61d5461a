"""The passes of one day-ahead market: mitigation, the pass that sets energy, and RUC."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from dame_models.clearing.market_power import assess
from dame_models.clearing.mitigation import MITIGATED_PRODUCTS, DefaultBids, lower_bids
from dame_models.clearing.outcome import Outcome, read_outcome
from dame_models.clearing.run import MarketRun, watched
from dame_models.clearing.seed import Seed
from dame_models.clearing.solves import solve_row, step_rows
from dame_models.day import Progress
from dame_models.day_ahead.designs import Design
from dame_models.day_ahead.ruc import covers_forecast, needs_reliability_capacity, ruc_horizon
from dame_models.day_ahead.ruc_configurations import above_ifm, as_in_ifm
from dame_models.day_ahead.seeding import hourly_seed
from dame_models.formulation.formulation import Family
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.line_limits import SCENARIO
from dame_models.solver.interruption import SolverThreads
from schemas.vocabulary import RELIABILITY_CAPACITY


@dataclass
class Passes:
    """With no `defaults`, nothing is mitigated."""

    design: Design
    defaults: DefaultBids | None
    progress: Progress
    prefix: str = ""
    solves: list[dict[str, Any]] = field(default_factory=list)
    search_steps: list[dict[str, Any]] = field(default_factory=list)
    mitigation: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    """The rows of each of mitigation's tables."""

    def clear(self, horizon: Horizon, count: int) -> Outcome:
        """The first `count` intervals, with `committed_by` among the arrays."""
        self.progress(f"{self.prefix}day-ahead market".replace("_", " "), 0, 2)
        ifm = self.ifm(horizon)
        outcome = read_outcome(ifm, count)
        by_ifm = outcome.arrays["resource", "online"]
        outcome.arrays["resource", "ifm_configuration"] = outcome.arrays["resource", "configuration"]
        if self.design.ruc:
            self.progress(f"{self.prefix}residual unit commitment".replace("_", " "), 1, 2)
            horizon, limits = (
                above_ifm(ruc_horizon(ifm), ifm),
                Seed((), ifm.limits.keys[ifm.limits.keys[:, SCENARIO] == 0]),
            )
            del ifm
            with watched(horizon, "RUC"):
                ruc = read_outcome(self._ruc(horizon, limits), count)
            for key, array in ruc.arrays.items():
                if key not in outcome.arrays or key in (("resource", "online"), ("resource", "configuration")):
                    outcome.arrays[key] = array
            for table, rows in ruc.rows.items():
                outcome.rows[table] += [row for row in rows if row not in outcome.rows[table]]
        outcome.arrays["resource", "committed_by"] = np.where(by_ifm, "ifm", "ruc").astype(object)
        return outcome

    def ifm(self, horizon: Horizon) -> MarketRun:
        """The pass that sets energy, scheduled and priced on the bids that mitigation leaves."""
        with watched(horizon, "IFM"), SolverThreads(1) as beside:
            seed = hourly_seed(self.design.ifm, horizon, beside)
            return self._pass("ifm", self.design.ifm, horizon, MITIGATED_PRODUCTS, seed)

    def _ruc(self, horizon: Horizon, seed: Seed) -> MarketRun:
        """Where the IFM's commitment leaves nothing to buy and nothing short, no other can do better."""
        run = MarketRun(self.design.ruc)
        if covers_forecast(horizon):
            run.schedule(as_in_ifm(horizon), seed)
            if not needs_reliability_capacity(run):
                run.price()
                self._record(run, self.prefix + "ruc")
                return run
        return self._pass("ruc", self.design.ruc, horizon, RELIABILITY_CAPACITY, seed)

    def _pass(
        self, name: str, families: Sequence[Family], horizon: Horizon, mitigated: Sequence[str], seed: Seed | None
    ) -> MarketRun:
        """A run on the submitted bids, which stands unless mitigation changes one of them."""
        run = MarketRun(families)
        run.schedule(horizon, seed)
        run.price()
        if self.defaults:
            assessment = assess(run, mitigated, horizon.grid.count)
            for table, rows in assessment.record.items():
                self.mitigation[table].append(rows)
            horizon, lowered = lower_bids(horizon, self.defaults, assessment.competitive_price)
            if not lowered.is_empty():
                self.mitigation["mitigations"].append(lowered)
                self._record(run, "mitigation" if name == "ifm" else f"{name}_mitigation")
                run.schedule(horizon, run.seed())
                run.price()
        self._record(run, self.prefix + name)
        return run

    def _record(self, run: MarketRun, pass_name: str) -> None:
        self.solves.append(solve_row(run, pass_name))
        self.search_steps += step_rows(run, self.solves[-1])
