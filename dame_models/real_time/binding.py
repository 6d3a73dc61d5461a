"""FMM or RTD: a priced market, run interval after interval, of which only the first interval binds."""

import numpy as np

from dame_models.arrays import Flags, Floats, to_frame
from dame_models.clearing.outcome import Outcome, read_outcome
from dame_models.clearing.run import MarketRun
from dame_models.clearing.solves import solve_row
from dame_models.clearing.tables import finished, market_tables
from dame_models.day import MarketDay
from dame_models.formulation.state import State
from dame_models.market_data import series
from dame_models.real_time.families import FAMILIES
from dame_models.real_time.inputs import MarketInputs
from dame_models.real_time.limiter import Limiter
from schemas.results import RESULTS
from schemas.table import Frames

_NO_MOVEMENT_MW = 1e-6


class BindingMarket:
    def __init__(self, day: MarketDay, market: str) -> None:
        self._day, self._market = day, market
        self.run = MarketRun(FAMILIES[market], rolling=True)
        self._limiter = Limiter.at_midnight(day, market)
        self._outcomes: list[Outcome] = []

    @property
    def import_mw(self) -> Floats:
        """[area]: the last binding transfer."""
        return self._outcomes[-1].arrays["element", "flow"][-len(self._day.footprint.areas) :, 0]

    def bind(self) -> None:
        """Price the run just scheduled, and keep its first interval."""
        run, limiter, h = self.run, self._limiter, self.run.horizon
        infeasibility_mw = run.infeasibility_mw()
        triggered = limiter.test(infeasibility_mw[:, 0], h.conformance_mw[:, 0])
        run.price(triggered)
        outcome = read_outcome(run, 1, self._penalty_priced((infeasibility_mw != 0) & ~triggered[:, None]))
        following = min(1, h.grid.count - 1)
        energy_mw = run.value("energy")
        binding = {
            ("resource", "movement"): energy_mw[:, following] - energy_mw[:, 0],
            ("area", "movement"): h.load_mw[:, following] - h.load_mw[:, 0],
            ("limiter", "conformance_mw"): limiter.conformance_mw,
            ("limiter", "infeasibility_mw"): limiter.infeasibility_mw,
            ("limiter", "capability_mw"): limiter.capability_mw,
            ("limiter", "triggered"): triggered,
        }
        outcome.arrays |= {key: values[:, None] for key, values in binding.items()}
        if self._market == "rtd":
            # RTD stands ready with FMM's corrective capacity, and neither buys nor prices it.
            outcome.arrays = {key: array for key, array in outcome.arrays.items() if key[1] != "corrective"}
        outcome.rows["solves"].append(solve_row(run, self._market))
        self._outcomes.append(outcome)

    def note_committed_by(self, labels: np.ndarray) -> None:
        self._outcomes[-1].arrays["resource", "committed_by"] = labels[:, None]

    def tables(self, inputs: MarketInputs, initial: State) -> Frames:
        day, market, outcome = self._day, self._market, Outcome.joined(self._outcomes)
        grid, areas, names = day.grid(market), day.footprint.areas, day.fleet.names
        movement_mw, filled_mw = outcome.arrays["resource", "movement"], inputs.filled_mw[:, : grid.count]
        own = {
            "limiter": to_frame("area", areas, grid, None, **outcome.of_kind("limiter")),
            "movements": to_frame("resource", names, grid, np.abs(movement_mw) > _NO_MOVEMENT_MW, mw=movement_mw),
            "filled_bids": to_frame("resource", names, grid, ~np.isnan(filled_mw), mw=filled_mw),
            "area_loads": to_frame(
                *("area", areas, grid, None),
                forecast_mw=inputs.timeline.load_mw[:, : grid.count],
                conformance_mw=outcome.arrays["limiter", "conformance_mw"],
                conformance_reason=series.conformance_reason(day.case, areas, market, grid),
                movement_mw=outcome.arrays["area", "movement"],
                loss_mw=outcome.of_kind("loss").get("energy", 0.0),
                ren_loss_mw=0.0,
            ),
        }
        tables = market_tables(inputs.timeline, grid, outcome, initial, outcome.arrays["resource", "committed_by"])
        return tables | {name: finished(RESULTS[name], [frame], market) for name, frame in own.items()}

    def _penalty_priced(self, relaxed: Flags) -> Flags:
        """One area's penalty price reaches every area, unless a transfer limit stands between them."""
        if relaxed.any() and not self.run.limits.transfer_binds(self.run.duals):
            return np.broadcast_to(relaxed.any(axis=0), relaxed.shape)
        return relaxed
