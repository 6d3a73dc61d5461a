"""The limits of its own that each resource has reached, as rows on its moves."""

from collections.abc import Sequence

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.markets import awards, capacity, ramping, reach
from dame_models.verify.markets.requirements import firm_factors
from dame_models.verify.markets.storage import stored_per_mw
from dame_models.verify.support.directions import Directions, MoveTerm
from schemas.vocabulary import REGULATION_OF

Sum = dict[str, Floats | float]
"""Factors on each product's award."""

_NEAR_MWH = 1.0
_RAMPING_UP, _RAMPING_DOWN = ("iru", *UP_SERVICES), ("ird", "reg_down")


class Limits:
    """For the run that chose `products`. The IFM before a RUC saw neither RUC's awards nor its commitments."""

    def __init__(self, run: Cleared, products: Sequence[str]) -> None:
        self._run, self._in_ruc = run, "energy" not in products
        self._has_ren = "rcu" in products
        self._status = run.online if self._has_ren else run.producing
        # Corrective capacity is sold across resources, and the last interval may be tied to a look-ahead not published.
        held = run.award("corrective") > 0
        held[:, -1] |= run.settings.lookahead_hours > 0
        self._free = run.takes_part & ~held
        self.online: Flags = self._status & self._free

    def may_hold(self, product: str) -> Flags:
        run = self._run
        may = self._free & run.fleet.physical[:, None]
        if product in ("iru", "ird"):
            may = may & ~(run.fleet.hourly_block | awards.barred(run, by_mwh=0))[:, None]
        offline = product in ("non_spin", "rcu") and run.fleet.committed[:, None] & (run.sign > 0)
        return may & (self._status | offline)

    def impose(self, moves: Directions) -> None:
        self._moves = moves
        self._capacity()
        self._mileage_and_firmness()
        energy: Sum = {"energy": self._run.sign}
        paths = {} if self._in_ruc else {"energy": energy}
        if self._has_ren:
            paths["ren"] = {"energy": self._run.sign, "rcu": 1.0, "rcd": -1.0}
        for name, path in paths.items():
            self._ramp(name, path)
            self._block_and_daily_limit(path)
        if self._run.fleet.storage.any():
            for name, path in ({"energy": energy} | paths).items():
                self._storage(name, path)

    def _value(self, terms: Sum) -> Floats:
        awarded = (
            factor * self._run.award(name)
            for name, factor in terms.items()
            if self._has_ren or name not in ("rcu", "rcd")
        )
        return sum(awarded, np.zeros(self._status.shape))

    def _at_most(self, terms: Sum, limit: Floats, where: Flags | bool = True) -> None:
        reached = where & (self._value(terms) >= limit - self._run.leeway.near_mw)
        self._moves.limit(reached, *_terms(terms))

    def _capacity(self) -> None:
        run, on = self._run, self._status
        supplies = np.where(run.sign > 0, 1.0, 0.0)
        raising: Sum = {**dict.fromkeys(capacity.UPWARD, supplies), **dict.fromkeys(capacity.DOWNWARD, 1 - supplies)}
        lowering: Sum = {name: 1 - factor for name, factor in raising.items()}
        top = np.minimum(run.max_mw, ramping.start_and_stop_limits_mw(run, on))
        self._at_most({"energy": 1.0, **raising}, top)
        by_ruc = on & ~run.producing
        floor = np.maximum(np.minimum(run.bids("energy").self_mw, run.max_mw), run.min_mw)
        self._at_most({"energy": -1.0, **lowering}, -floor, on & ~by_ruc)
        self._at_most({"rcu": -1.0, "rcd": 1.0}, -run.min_mw, by_ruc)
        for products, limit in reach.windows_mw(run).items():
            self._at_most(dict.fromkeys(products, 1.0), limit, on)

    def _mileage_and_firmness(self) -> None:
        run, zero = self._run, np.zeros(1)
        multiplier = np.maximum(run.fleet.mileage_multiplier, 1)[:, None]
        for mileage, regulation in REGULATION_OF.items():
            bids = run.bids(mileage).top_mw > 0
            self._at_most({regulation: 1.0, mileage: -1.0}, zero, bids)
            self._at_most({mileage: 1.0, regulation: -multiplier}, -run.leeway.near_mw * multiplier, bids)
        if run.settings.traits.counts_firm_energy:
            a = firm_factors(run)[0]
            self._at_most({"energy": a, "iru": 1.0}, a * np.where(a > 0, run.max_mw, 0), run.sign > 0)

    def _ramp(self, name: str, path: Sum) -> None:
        run, on = self._run, self._status
        first_mw = (run.before.ren_mw if name == "ren" else run.before.mw)[:, :1]
        change = np.diff(self._value(path), axis=1, prepend=first_mw)
        running = on & np.column_stack([run.before.online[:, 0], on[:, :-1]])
        for side, products, limit in zip(
            (1, -1), (_RAMPING_UP, _RAMPING_DOWN), ramping.step_limits_mw(run), strict=True
        ):
            reserve: Sum = dict.fromkeys(products, 1.0)
            reached = running & (side * change + self._value(reserve) >= limit - run.leeway.near_mw)
            self._moves.limit(reached, *_terms(path, side), *_terms(path, -side, lag=1), *_terms(reserve))

    def _block_and_daily_limit(self, path: Sum) -> None:
        run = self._run
        within_hour = run.fleet.hourly_block[:, None] & (np.arange(run.grid.count) * run.grid.minutes % 60 > 0)
        self._moves.tie(within_hour, *_terms(path), *_terms(path, -1, lag=1))
        output = run.sign * self._value(path)
        used_mwh = output.clip(0).sum(axis=1, keepdims=True) * run.grid.hours
        reached = used_mwh >= run.fleet.daily_limit_mwh[:, None] - _NEAR_MWH
        self._moves.limit(reached & ~(run.fleet.storage[:, None] & (output < 0)), *_terms(path, run.sign), daily=True)

    def _storage(self, name: str, path: Sum) -> None:
        """The mode of an idle interval is not published, so there the path holds still."""
        run, moves, fleet = self._run, self._moves, self._run.fleet
        stores, soc = (fleet.storage & ~fleet.eim)[:, None], f"{name} stored"
        mw, soc_mwh = (
            self._value(path),
            run.by_resource("storage_levels", "soc_mwh" if name == "energy" else "ren_soc_mwh"),
        )
        lossy = (fleet.charge_efficiency * fleet.discharge_efficiency < 1)[:, None] | np.isfinite(
            fleet.daily_limit_mwh
        )[:, None]
        moves.follow(soc, stores)
        moves.tie(stores & lossy & (np.abs(mw) <= run.leeway.near_mw), *_terms(path))
        moves.tie(stores, MoveTerm(soc), MoveTerm(soc, -1, lag=1), *_terms(path, stored_per_mw(run, mw)))

        last = np.arange(run.grid.count) == run.grid.count - 1
        looks_ahead = run.settings.lookahead_hours > 0
        moves.limit(
            stores & last & (looks_ahead | (soc_mwh <= run.before.soc_mwh[:, :1] + _NEAR_MWH)), MoveTerm(soc, -1)
        )
        moves.limit(stores & last & looks_ahead, MoveTerm(soc))
        hours = run.settings.storage_backing_min / 60
        for side, products, factor, room_mwh in (
            (-1, (*_RAMPING_UP, "rcu"), 1 / fleet.discharge_efficiency, soc_mwh),
            (1, (*_RAMPING_DOWN, "rcd"), fleet.charge_efficiency, fleet.energy_mwh[:, None] - soc_mwh),
        ):
            backed: Sum = dict.fromkeys(products if name == "energy" else products[:-1], hours * factor[:, None])
            moves.limit(stores & (self._value(backed) >= room_mwh - _NEAR_MWH), MoveTerm(soc, side), *_terms(backed))


def _terms(terms: Sum, times: Floats | float = 1.0, lag: int = 0) -> list[MoveTerm]:
    return [MoveTerm(name, factor * times, lag) for name, factor in terms.items()]
