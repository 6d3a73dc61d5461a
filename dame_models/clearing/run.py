"""A market that is scheduled and priced over one horizon after another, on one compiled model."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.clearing.fallbacks import Fallback
from dame_models.clearing.merit_order import opening_duals
from dame_models.clearing.relaxation import relax_commitment
from dame_models.clearing.seed import Seed
from dame_models.clearing.ties import configuration_in, share_ties
from dame_models.formulation.formulation import Family, Formulation, formulate
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.line_limits import LineLimits
from dame_models.lazy_rows.losses import Losses
from dame_models.solver.highs import NoSolution
from dame_models.solver.model import Model
from dame_models.solver.pricing import RELAXED_MW, next_mw_duals, prepare_pricing
from dame_models.solver.search import progress
from dame_models.solver.search.search import Found, Search
from dame_models.solver.search.state import FirstGuess
from schemas.settings.markets import BUILT_IN


class MarketRun:
    """Call `schedule`, then if prices are wanted `price`. Results are read with `value` and from `duals`."""

    horizon: Horizon
    formulation: Formulation
    found: Found
    x: Floats
    duals: Floats

    def __init__(self, families: Sequence[Family], rolling: bool = False) -> None:
        self.families = families
        self.model = Model(rolling)
        self.limits = LineLimits(self.model)
        self.losses: dict[str, Losses] = {}
        self._fallbacks: set[Fallback] = set()

    @property
    def fallbacks(self) -> set[Fallback]:
        """Those taken since the horizon was loaded."""
        return self._fallbacks | ({Fallback.ROWS_WIDENED} if self.model.program.widened else set())

    def expect(self, horizon: Horizon) -> None:
        """Make room in a rolling model for all that a longer horizon holds, so that it is compiled once."""
        self.model.expect(formulate(horizon, self.families))

    def schedule(self, horizon: Horizon, seed: Seed | None = None) -> None:
        with watched(horizon):
            self._schedule(horizon, seed)

    def _schedule(self, horizon: Horizon, seed: Seed | None) -> None:
        settings = horizon.settings
        self.started_at = time.monotonic() - (seed.seconds if seed else 0)
        search = self.prepare(horizon, settings.mip_gap)
        commitments = (online[search.problem.cells].astype(float) for online in (seed.online if seed else ()))
        with _naming_failures(horizon, "run"):
            if seed is not None:
                seed.plant(search, self.limits)
            self.found = self._search(search, commitments)
            if not all(losses.is_settled() for losses in self.losses.values()):
                self._fallbacks.add(Fallback.LOSSES_UNSETTLED)
            progress.note_step("sharing ties", search.problem)
            self.x = self._share_ties(search)
        self._scheduled = self.model.program.x
        self._seed = Seed.of(search, self.limits) if search.is_large else None

    def prepare(self, horizon: Horizon, gap: float) -> Search:
        """Load a horizon, and give the search that would commit it."""
        progress.note_model(self.model, horizon.grid.minutes)
        with _naming_failures(horizon, "run"):
            self._load(horizon)
        settings = horizon.settings
        self.model.program.deadline = time.monotonic() + settings.time_limit_s
        built_in = self.model.rolling or settings.commitment_solver == BUILT_IN
        solver_name = "" if built_in else settings.commitment_solver
        search = Search(self.model, self.limits.separate, gap, settings.mip_node_limit, solver_name)
        if search.is_large:
            search.opening = FirstGuess(opening_duals(self.model, horizon))
        return search

    def reopen(self) -> None:
        """Undo the pricing run and free the commitment, keeping every row that solving added."""
        self.model.load(self.formulation)
        self.limits.attach(self.formulation)
        for losses in self.losses.values():
            losses.switch_on()

    def price(self, limited: Flags | None = None) -> None:
        """`limited` [area] marks where the limiter moves load to the last economic bid."""
        model, h = self.model, self.horizon
        prepare_pricing(model, self._scheduled, h.settings.pricing_slack_mw)
        self.limits.ease_ramp_limits()
        relax_commitment(model, h, self.value("online") > 0.5)
        moved_mw = np.zeros(len(model.program.lower))
        if limited is not None and limited.any():
            self._move_load(limited[h.cells.area], moved_mw)
        # The dual method would flip thousands of $0 ramp awards, and leave the next run to flip them back.
        with watched(h), _naming_failures(h, "pricing run"), model.program.primal() if model.rolling else nullcontext():
            progress.note_step("pricing")
            self.duals, unset = next_mw_duals(model, lambda: self.limits.separate(soft=False), moved_mw)
        if unset:
            self._fallbacks.add(Fallback.PRICE_UNSET)
        self.x = np.pad(self.x, (0, len(model.program.lower) - len(self.x)))

    def value(self, block: str) -> Floats:
        """A block's scheduled values; zeros [resource, interval] if this market has no such block."""
        self.formulation.require_known(block)
        return self.model.value(block, self.x) if block in self.model.columns else np.zeros(self.horizon.shape)

    def configuration(self) -> Ints:
        """[resource, interval]: the configuration that each multi-stage generator is scheduled in."""
        return configuration_in(self.model, self.horizon, self.x)

    def award_mw(self, product: str) -> Floats:
        return self.value(product) + self.value(f"{product}_offline")

    def infeasibility_mw(self) -> Floats:
        """[area, interval]: positive when short."""
        by_cell = self.value("energy_short") - self.value("energy_surplus")
        by_area = (self.horizon.cells.area == np.arange(len(self.horizon.in_market))[:, None]) @ by_cell
        return np.where(np.abs(by_area) > RELAXED_MW, by_area, 0.0)

    def seed(self) -> Seed:
        return replace(self._seed or Seed((), self.limits.keys), online=[self.model.statuses(self.x) > 0.5])

    def _load(self, horizon: Horizon) -> None:
        self.horizon, self.formulation = horizon, formulate(horizon, self.families)
        self.model.load(self.formulation)
        self.model.program.widened = False
        self._fallbacks.clear()
        self.limits.attach(self.formulation)
        for balance in ("energy", "ren"):
            if f"{balance}_loss" in self.formulation.variables:
                self.losses.setdefault(balance, Losses(self.model, self.limits, balance)).attach(self.formulation)

    def _search(self, search: Search, commitments: Iterable[Floats]) -> Found:
        found = self._search_with_losses(search, commitments) if self.losses else search.run(commitments)
        while any([losses.deflate() for losses in self.losses.values()]):  # noqa: C419
            found = search.run([search.problem.values])
        return found

    def _search_with_losses(self, search: Search, commitments: Iterable[Floats]) -> Found:
        """Losses are settled on the relaxation, and again on its commitment.

        A bound holds for one linearisation only, so no time goes into proving one until they have been.
        """
        problem = search.problem
        search.relax()
        self._settle_losses(search)
        found = search.run(commitments, prove=False)
        if not self._settle_losses(search) and found.status == "optimal":
            return found
        settled_on = problem.best_statuses
        found = search.run([settled_on])
        if (problem.best_statuses != settled_on).any() and self._settle_losses(search):
            found = search.run([problem.best_statuses])
        return found

    def _share_ties(self, search: Search) -> Floats:
        """Sharing can move power between places, and so overload a line that has no row yet."""
        while (x := share_ties(self.model, self.horizon)) is not None:
            if x is self.model.program.x or not self.limits.separate(x=x):
                return x
            search.problem.resolve()
        self._fallbacks.add(Fallback.TIES_UNSHARED)
        return self.model.program.x

    def _settle_losses(self, search: Search) -> bool:
        for losses in self.losses.values():
            losses.restart()
        for done in range(self.horizon.settings.loss_iterations):
            if not any([losses.update() for losses in self.losses.values()]):  # noqa: C419
                return done > 0
            search.problem.resolve()
        return True

    def _move_load(self, cells: Flags, moved_mw: Floats) -> None:
        """Fixing a slack where it was scheduled moves the load by that much; the nudge moves it the margin further."""
        model, program = self.model, self.model.program
        short, surplus = (model.columns[name][cells] for name in ("energy_short", "energy_surplus"))
        for columns in (short, surplus):
            program.lower[columns] = program.upper[columns] = self._scheduled[columns]
        infeasibility_mw = self._scheduled[short] - self._scheduled[surplus]
        side = np.sign(np.where(np.abs(infeasibility_mw) > RELAXED_MW, infeasibility_mw, infeasibility_mw[:, :1]))
        moved_mw[model.columns["energy_nudge"][cells]] = -side * self.horizon.settings.pricing_slack_mw


def watched(horizon: Horizon, name: str = "") -> AbstractContextManager[None]:
    """Report the progress of a long solve, under its market's name unless another is given."""
    start = horizon.grid.start.astimezone(ZoneInfo(horizon.settings.timezone))
    return progress.watching(f"{name or horizon.market.upper()} for {start:%Y-%m-%d %H:%M}")


@contextmanager
def _naming_failures(horizon: Horizon, what: str) -> Iterator[None]:
    try:
        yield
    except NoSolution as error:
        when = horizon.grid.start.isoformat(timespec="minutes")
        raise NoSolution(f"The {horizon.market} {what} for {when} failed: {error}.") from None
