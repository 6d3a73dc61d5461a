"""The limits of its own that each resource has reached, as rows on its moves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats, regrid, to_array
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.markets import awards, capacity, ramping, reach
from dame_models.verify.markets.ghg import may_be_attributed
from dame_models.verify.markets.owners_costs import is_budgeted
from dame_models.verify.markets.requirements import firm_factors
from dame_models.verify.markets.storage import due_mwh, kept_share, stored_per_mw
from dame_models.verify.support.directions import Directions, MoveTerm
from dame_models.verify.support.dispatch import Dispatch, relaxed_units
from schemas.vocabulary import REGULATION_OF

Sum = dict[str, Floats | float]
"""Factors on each product's award."""

_RAMPING_UP, _RAMPING_DOWN = ("iru", *UP_SERVICES), ("ird", "reg_down")


class Limits:
    """The IFM before a RUC saw none of RUC's commitments. In real time each interval is a run of its own."""

    def __init__(self, dispatch: Dispatch) -> None:
        run = self._run = dispatch.run
        self._dispatch, self._near_mw = dispatch, dispatch.near_mw
        self._status = run.online if dispatch.has_ren else run.producing
        self.free: Flags = run.takes_part & ~run.exempt & ~relaxed_units(run) & ~self._held_still()
        self.online: Flags = self._status & self.free
        self._held_up_mw, self._held_down_mw = inherited_mw(run)
        self.cut, self.floor_mw = self._floor()
        self.idle = self._mode_is_unknown("energy", run.sign * dispatch.award("energy"))

    def may_hold(self, product: str) -> Flags:
        run = self._run
        may = self.free & run.fleet.physical[:, None]
        if product in ("iru", "ird"):
            may = may & ~(run.fleet.hourly_block | awards.barred(run, by_mwh=0))[:, None]
        if product == "ghg":
            may = may & may_be_attributed(run)
        offline = product in ("non_spin", "rcu") and run.fleet.committed[:, None] & (run.sign > 0)
        return may & (self._status | offline)

    def impose(self, moves: Directions) -> None:
        self._moves = moves
        self._capacity()
        self._mileage_and_firmness()
        self._attribution()
        energy: Sum = {"energy": self._run.sign}
        paths = {} if self._dispatch.in_ruc else {"energy": energy}
        if self._dispatch.has_ren:
            paths["ren"] = {"energy": self._run.sign, "rcu": 1.0, "rcd": -1.0}
        for name, path in paths.items():
            self._ramp(name, path)
            if self._run.day_ahead:
                self._block_and_daily_limit(path)
        if self._run.fleet.storage.any():
            for name, path in ({"energy": energy} | paths).items():
                self._storage(name, path)

    def _held_still(self) -> Flags:
        """Corrective capacity is sold across resources. Real time does not choose a block's or an order's level."""
        run = self._run
        held = (run.award("corrective") > 0) | (self._dispatch.award("corrective") > 0)
        if run.day_ahead:
            # The last interval may be tied to a look-ahead that is not published.
            held[:, -1] |= run.settings.lookahead_hours > 0
            return held
        if run.market == "rtd":
            held = regrid(run.of("fmm").award("corrective"), run.of("fmm").grid, run.grid) > 0
        return held | ~run.on_bids | run.fleet.hourly_block[:, None] | run.follows_fmm

    def _floor(self) -> tuple[Flags, Floats]:
        """Where the schedule cut a self-schedule, and the least energy. Pricing may cut it by the margin more."""
        run = self._run
        floor_mw = np.maximum(np.minimum(run.bids("energy").self_mw, run.max_mw), run.min_mw)
        lowering_mw = self._value(self._raising_and_lowering()[1]) + self._held_down_mw
        cut = run.producing & (run.award("energy") < floor_mw - self._near_mw) & (lowering_mw <= 0)
        cut &= run.pricing.is_stored and not self._dispatch.in_ruc
        lowest_mw = np.maximum(run.award("energy") - run.settings.pricing_slack_mw, run.min_mw)
        return cut, np.where(cut, lowest_mw, floor_mw)

    def _raising_and_lowering(self) -> tuple[Sum, Sum]:
        supplies = np.where(self._run.sign > 0, 1.0, 0.0)
        raising: Sum = {**dict.fromkeys(capacity.UPWARD, supplies), **dict.fromkeys(capacity.DOWNWARD, 1 - supplies)}
        return raising, {name: 1 - factor for name, factor in raising.items()}

    def _value(self, terms: Sum) -> Floats:
        products = self._dispatch.products if not self._run.day_ahead else terms
        awarded = (factor * self._dispatch.award(name) for name, factor in terms.items() if name in products)
        return sum(awarded, np.zeros(self._status.shape))

    def _at_most(self, terms: Sum, limit: Floats, where: Flags | bool = True) -> None:
        reached = where & (self._value(terms) >= limit - self._near_mw)
        self._moves.limit(reached, *_terms(terms))

    def _capacity(self) -> None:
        run, on = self._run, self._status
        raising, lowering = self._raising_and_lowering()
        top = np.minimum(run.max_mw, ramping.start_and_stop_limits_mw(run, on))
        if not run.day_ahead:
            stop_limit_mw = run.pricing.opportunity("stop_limit_mw", np.inf)
            self._at_most({"energy": 1.0}, stop_limit_mw)
            top = np.minimum(top, stop_limit_mw)
        self._at_most({"energy": 1.0, **raising}, top - self._held_up_mw)
        by_ruc = on & ~run.producing
        self._at_most({"energy": -1.0, **lowering}, -self.floor_mw - self._held_down_mw, on & ~by_ruc)
        self._at_most({"rcu": -1.0, "rcd": 1.0}, -run.min_mw, by_ruc)
        if self._dispatch.in_ruc:
            lifted: Sum = {"energy": -1.0, **lowering, "rcu": -1.0}
            self._at_most(lifted, -run.min_mw, on & run.fleet.multi_stage[:, None])
        for products, limit in reach.windows_mw(run).items():
            self._at_most(dict.fromkeys(products, 1.0), limit, on)

    def _mileage_and_firmness(self) -> None:
        run, zero = self._run, np.zeros(1)
        multiplier = np.maximum(run.fleet.mileage_multiplier, 1)[:, None]
        for mileage, regulation in REGULATION_OF.items():
            bids = (run.bids(mileage).top_mw > 0) | (awards.kept_mw(run, mileage) > 0)
            self._at_most({regulation: 1.0, mileage: -1.0}, zero, bids)
            self._at_most({mileage: 1.0, regulation: -multiplier}, -self._near_mw * multiplier, bids)
        if run.day_ahead and run.settings.traits.counts_firm_energy:
            a = firm_factors(run)[0]
            self._at_most({"energy": a, "iru": 1.0}, a * np.where(a > 0, run.max_mw, 0), run.sign > 0)

    def _attribution(self) -> None:
        """It is at most the output, and storage that is charging has none."""
        produces = self._dispatch.award("energy") > -self._near_mw
        self._at_most({"ghg": 1.0, "energy": np.where(produces, -1.0, 0.0)}, np.zeros(1), self._bids_ghg())

    def _bids_ghg(self) -> Flags:
        return self._run.bids("ghg").offered & may_be_attributed(self._run)

    def _ramp(self, name: str, path: Sum) -> None:
        run, on = self._run, self._status
        mw = self._value(path)
        change = mw - self._previous(mw, run.before.ren_mw if name == "ren" else run.before.mw)
        running = on & self._previous(on, run.before.online)
        for side, products, limit in zip(
            (1, -1), (_RAMPING_UP, _RAMPING_DOWN), ramping.step_limits_mw(run), strict=True
        ):
            reserve: Sum = dict.fromkeys(products, 1.0)
            reached = running & (side * change + self._value(reserve) >= limit - self._near_mw)
            self._moves.limit(reached, *_terms(path, side), *_terms(reserve), *self._earlier(path, -side))

    def _previous(self, values: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
        """Day-ahead each interval follows the run's own last one. In real time it starts from the given state."""
        return np.column_stack([before[:, 0], values[:, :-1]]) if self._run.day_ahead else before[:, :-1]

    def _earlier(self, terms: Sum, times: float) -> list[MoveTerm]:
        return _terms(terms, times, lag=1) if self._run.day_ahead else []

    def _block_and_daily_limit(self, path: Sum) -> None:
        run = self._run
        within_hour = run.fleet.hourly_block[:, None] & (np.arange(run.grid.count) * run.grid.minutes % 60 > 0)
        self._moves.tie(within_hour, *_terms(path), *_terms(path, -1, lag=1))
        output = run.sign * self._value(path)
        used_mwh = output.clip(0).sum(axis=1, keepdims=True) * run.grid.hours
        reached = used_mwh >= run.fleet.daily_limit_mwh[:, None] - self._dispatch.near_mwh
        self._moves.limit(reached & ~(run.fleet.storage[:, None] & (output < 0)), *_terms(path, run.sign), daily=True)

    def _mode_is_unknown(self, name: str, mw: Floats) -> Flags:
        """Where storage is idle, or the pricing run both charges and discharges it, and its mode matters."""
        run, fleet = self._run, self._run.fleet
        matters = (fleet.charge_efficiency * fleet.discharge_efficiency < 1) | np.isfinite(fleet.daily_limit_mwh)
        matters |= is_budgeted(run)
        soc_mwh = self._dispatch.level_mwh(name)
        lost_mwh = self._previous(soc_mwh, run.before.soc_mwh) * kept_share(run) - mw * stored_per_mw(run, mw) - soc_mwh
        both = (np.abs(lost_mwh) > self._near_mw / 10) & run.pricing.is_stored
        attributed = self._bids_ghg() & (name == "energy")
        both |= attributed & (self._dispatch.award("ghg") > mw.clip(0) + self._near_mw)
        return fleet.storage[:, None] & (matters[:, None] | attributed) & ((np.abs(mw) <= self._near_mw) | both)

    def _storage(self, name: str, path: Sum) -> None:
        """The mode is not published, so where it does not show the path holds still."""
        run, moves, fleet = self._run, self._moves, self._run.fleet
        stores, soc = fleet.storage[:, None] & run.takes_part, f"{name} stored"
        mw, soc_mwh, near_mwh = self._value(path), self._dispatch.level_mwh(name), self._dispatch.near_mwh
        moves.follow(soc, stores)
        moves.tie(stores & self._mode_is_unknown(name, mw), *_terms(path))
        moves.tie(
            stores, MoveTerm(soc), *self._earlier({soc: kept_share(run)}, -1), *_terms(path, stored_per_mw(run, mw))
        )
        target_mwh = due_mwh(run)
        moves.limit(stores & (soc_mwh <= target_mwh + near_mwh), MoveTerm(soc, -1))

        if run.day_ahead:
            last = stores & (np.arange(run.grid.count) == run.grid.count - 1)
            looks_ahead = run.settings.lookahead_hours > 0
            as_it_began = (soc_mwh <= run.before.soc_mwh[:, :1] + near_mwh) & np.isnan(target_mwh)
            moves.limit(last & (looks_ahead | as_it_began), MoveTerm(soc, -1))
            moves.limit(last & looks_ahead, MoveTerm(soc))
        hours = run.settings.storage_backing_min / 60
        for side, products, factor, held_mw, room_mwh in (
            (
                -1,
                (*_RAMPING_UP, "rcu"),
                1 / fleet.discharge_efficiency,
                self._held_up_mw,
                soc_mwh - fleet.min_mwh[:, None],
            ),
            (
                1,
                (*_RAMPING_DOWN, "rcd"),
                fleet.charge_efficiency,
                self._held_down_mw,
                fleet.energy_mwh[:, None] - soc_mwh,
            ),
        ):
            mwh_per_mw = hours * factor[:, None]
            backed: Sum = dict.fromkeys(products if name == "energy" else products[:-1], mwh_per_mw)
            reached = self._value(backed) + held_mw * mwh_per_mw >= room_mwh - near_mwh
            moves.limit(stores & reached, MoveTerm(soc, side), *_terms(backed))


def inherited_mw(run: Cleared) -> tuple[Floats, Floats]:
    """The reserve above and below energy that a real-time run keeps and does not buy, in the resource's direction.

    That is an `eim` area's own regulation range, and in RTD also what FMM awarded.
    """
    if run.day_ahead:
        return np.zeros(1), np.zeros(1)
    fmm, base = run.of("fmm"), run.day.result("eim_schedules")
    up, down = (to_array(base, "resource", run.fleet.names, fmm.grid, f"reg_{side}_mw") for side in ("up", "down"))
    if run.market == "rtd":
        up, down = up + fmm.award(*UP_SERVICES), down + fmm.award("reg_down")
    up, down = regrid(up, fmm.grid, run.grid), regrid(down, fmm.grid, run.grid)
    return np.where(run.sign > 0, up, down), np.where(run.sign > 0, down, up)


def _terms(terms: Sum, times: Floats | float = 1.0, lag: int = 0) -> list[MoveTerm]:
    return [MoveTerm(name, factor * times, lag) for name, factor in terms.items()]
