"""The binding interval of an FMM or RTD run, and what each of the two markets remembers of its last one."""

from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.clearing.outcome import Outcome, read_outcome
from dame_models.clearing.run import MarketRun
from dame_models.clearing.solves import solve_row
from dame_models.formulation.state import State
from dame_models.real_time.limiter import Limiter

# What a fall-back publishes: the dispatch, its flows and its prices, but nothing of how a run arrived at them.
_ADVISED_ARRAYS = ("resource", "award", "nodal", "regional", "load", "loss", "area", "branch", "element", "dc")
_ADVISED_ROWS = ("flows", "binding_transfers", "redispatch")


@dataclass(frozen=True)
class Advice:
    """A run's whole horizon, which begins at interval `first`. Its later intervals bind if later runs fail."""

    first: int
    outcome: Outcome


@dataclass(frozen=True)
class MarketMemory:
    status: State
    """The market's own last binding interval, against which it costs starts and stops."""
    limiter: Limiter
    import_mw: Floats
    """[area]: the net import in that interval; NaN if there was none."""
    load_mw: Floats
    """[area]: its load forecast; NaN if there was none today."""
    advice: Advice | None = None

    def after(self, outcome: Outcome, minutes: int) -> "MarketMemory":
        arrays = outcome.arrays
        mw = arrays["award", "energy"]
        is_storage = ~np.isnan(self.status.soc_mwh)[:, None]
        soc_mwh = np.where(is_storage, arrays["resource", "soc"], np.nan)
        limiter = {name: values[:, 0] for name, values in outcome.of_kind("limiter").items() if name != "triggered"}
        return replace(
            self,
            status=self.status.after(
                arrays["resource", "online"], minutes, mw, mw, soc_mwh, arrays["resource", "configuration"]
            ),
            limiter=Limiter(self.limiter.rule, **limiter),
            import_mw=arrays["element", "flow"][-len(self.import_mw) :, 0],
            load_mw=arrays["load", "forecast_mw"][:, 0],
        )


def bind(run: MarketRun, last: Limiter, with_advice: bool) -> tuple[Outcome, Outcome | None]:
    """Price a run that has been scheduled. Returns its binding interval and, if asked for, its whole horizon."""
    h, infeasibility_mw = run.horizon, run.infeasibility_mw()
    limiter, triggered = last.test(infeasibility_mw[:, 0], h.conformance_mw[:, 0])
    run.price(triggered)
    penalty_priced = _penalty_priced(run, (infeasibility_mw != 0) & ~triggered[:, None])
    outcome = _read(run, 1, penalty_priced)
    outcome.arrays |= limiter_arrays(limiter, triggered)
    outcome.rows["solves"].append(solve_row(run, h.market))
    if not with_advice:
        return outcome, None
    whole = _read(run, h.grid.count, penalty_priced)
    arrays = {key: array for key, array in whole.arrays.items() if key[0] in _ADVISED_ARRAYS}
    return outcome, Outcome(arrays, {table: whole.rows[table] for table in _ADVISED_ROWS})


def limiter_arrays(limiter: Limiter, triggered: Flags) -> dict[tuple[str, str], np.ndarray]:
    columns = {
        "conformance_mw": limiter.conformance_mw,
        "infeasibility_mw": limiter.infeasibility_mw,
        "capability_mw": limiter.capability_mw,
        "triggered": triggered,
    }
    return {("limiter", name): values[:, None] for name, values in columns.items()}


def _read(run: MarketRun, count: int, penalty_priced: Flags) -> Outcome:
    outcome = read_outcome(run, count, penalty_priced)
    for key, mw in ((("resource", "movement"), run.value("energy")), (("load", "movement_mw"), run.horizon.load_mw)):
        outcome.arrays[key] = np.diff(mw, axis=1, append=mw[:, -1:])[:, :count].copy()
    if run.horizon.market == "rtd":
        # RTD stands ready with FMM's corrective capacity, and neither buys nor prices it.
        outcome.arrays = {key: array for key, array in outcome.arrays.items() if key[1] != "corrective"}
    return outcome


def _penalty_priced(run: MarketRun, relaxed: Flags) -> Flags:
    """One area's penalty price reaches every area, unless a transfer limit stands between them."""
    if relaxed.any() and not run.limits.transfer_binds(run.duals):
        return np.broadcast_to(relaxed.any(axis=0), relaxed.shape)
    return relaxed
