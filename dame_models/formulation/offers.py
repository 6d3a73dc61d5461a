"""Capacity awards, each limited by its bid, by the resource's range, and by its ramp over the product's window."""

import numpy as np

from dame_models.arrays import Flags, Floats, lagged
from dame_models.formulation import products
from dame_models.formulation.bid_curves import award, capacity_bid
from dame_models.formulation.formulation import TIE, Family, Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.solver.algebra import add, times
from schemas.vocabulary import ANCILLARY_SERVICES, FLEXIBLE_RAMP, MILEAGE_OF


def ancillary_offers(m: Formulation, h: Horizon) -> None:
    """reg_up + spin + non_spin <= ramp * 10 minutes * online;  reg_down likewise"""
    window_min = h.settings.ancillary_window_min
    for product in ANCILLARY_SERVICES:
        if product in h.capacity:
            where = products.is_needed(h, product) | (h.capacity[product].self_mw > 0)
            if product in MILEAGE_OF:
                where |= products.is_needed(h, MILEAGE_OF[product])
            offline_mw = _offline_mw(h, product, window_min, where) if product == "non_spin" else None
            capacity_bid(m, h, product, _online_mw(h, product, window_min, where), offline_mw, TIE)
    window_mw = reach_mw(h, "reg_up", window_min)
    shared = sum(m.most(product) for product in UPWARD_SERVICES) > window_mw
    m.constraint(
        "ancillary_window",
        np.broadcast_to(shared & (window_mw < _range_mw(h)), h.shape),
        lambda v: add(*(v[product] for product in UPWARD_SERVICES)),
        upper=0,
        less={"online": np.minimum(window_mw, _range_mw(h))},
    )


def mileage_offers(m: Formulation, h: Horizon) -> None:
    """regulation <= mileage <= mileage_multiplier * regulation, for a resource that bids mileage"""
    for regulation, mileage in MILEAGE_OF.items():
        if mileage in h.capacity:
            _mileage(m, h, mileage, regulation)


def _mileage(m: Formulation, h: Horizon, mileage: str, regulation: str) -> None:
    multiplier = np.maximum(h.fleet.mileage_multiplier, 1)[:, None]
    most_mw = np.minimum(h.capacity[mileage].top_mw, multiplier * m.most(regulation))
    capacity_bid(m, h, mileage, most_mw, None, TIE)
    m.constraint(f"{mileage}_least", most_mw > 0, lambda v: v[mileage] - v[regulation], lower=0)
    m.constraint(f"{mileage}_most", most_mw > 0, lambda v: v[mileage] - times(multiplier, v[regulation]), upper=0)


def imbalance_reserve_offers(everywhere: bool = False) -> Family:
    """iru, ird <= ramp * window

    Equal iru bids go first to the lower energy bid, and equal ird bids to the higher. A design whose rows ask for
    reserve even with no requirement takes offers `everywhere`.
    """

    def family(m: Formulation, h: Horizon) -> None:
        _, rank = np.unique(mean_energy_price(h), return_inverse=True)
        dearness = rank.reshape(h.shape) / max(rank.max(), 1)
        for product, order in (("iru", dearness), ("ird", 1 - dearness)):
            if product in h.capacity:
                where = (products.is_needed(h, product) | everywhere) & ~h.fleet.hourly_block[:, None]
                most_mw = _online_mw(h, product, h.settings.reserve_window_min, where)
                capacity_bid(m, h, product, most_mw, None, TIE * (1 + 2 * order))

    return family


def reliability_offers(*offered: str) -> Family:
    """rcu, rcd <= ramp * 60 minutes. For a unit that RUC starts, its minimum comes on top."""

    def family(m: Formulation, h: Horizon) -> None:
        window_min, anywhere = h.settings.reliability_window_min, np.ones(h.shape, dtype=bool)
        for product in offered:
            most_mw = _online_mw(h, product, window_min, anywhere)
            if product == "rcu":
                started_mw = np.minimum(h.capacity["rcu"].top_mw, most_mw + h.energy.base_mw)
                most_mw = np.where(started_by_ruc(h), started_mw, most_mw)
                # RUC may also move a plant up to another minimum. The configurations' own rows limit its rcu.
                movable = h.fleet.multi_stage[:, None] & h.status.upper & (h.fixed_energy_mw is not None)
                most_mw = np.where(movable, np.minimum(h.capacity["rcu"].top_mw, h.max_mw), most_mw)
            offline_mw = _offline_mw(h, product, window_min, anywhere) if product == "rcu" else None
            capacity_bid(m, h, product, most_mw, offline_mw, TIE)

    return family


def flexible_ramp_offers(m: Formulation, h: Horizon) -> None:
    """Every dispatchable resource offers fru and frd at $0. A variable stands at the interval it ramps into."""
    dispatchable = h.status.upper & (_range_mw(h) > 0) & (h.fleet.physical & ~h.fleet.hourly_block)[:, None]
    for product in FLEXIBLE_RAMP:
        m.variable(product, dispatchable & lagged(products.is_needed(h, product), False), upper=_range_mw(h))
        m.cost(product, TIE, "tie")


def corrective_offers(m: Formulation, h: Horizon) -> None:
    """corrective = corrective_up + corrective_down, each at most ramp * 20 minutes"""
    if "corrective" not in h.capacity or not len(h.network.corrective):
        return
    window_min = h.settings.corrective_window_min
    sides = {
        side: np.minimum(reach_mw(h, side, window_min), _range_mw(h)) * h.status.upper
        for side in ("corrective_up", "corrective_down")
    }
    most_mw = np.minimum(h.capacity["corrective"].top_mw, sum(sides.values())) * h.fleet.physical[:, None]
    capacity_bid(m, h, "corrective", most_mw, None, TIE)
    for side, side_mw in sides.items():
        m.variable(side, most_mw > 0, upper=side_mw)
    m.constraint(
        "corrective_sides", most_mw > 0, lambda v: v.corrective_up + v.corrective_down - award(v, "corrective"), upper=0
    )


def started_by_ruc(h: Horizon) -> Flags:
    """Where a unit would be online only by RUC's doing."""
    return (h.fixed_energy_mw is not None) & h.status.upper & ~h.status.lower & h.supplies


def mean_energy_price(h: Horizon) -> Floats:
    """A multi-stage generator's is that of its highest configuration."""
    curves = h.energy
    if h.configured:
        curves = h.bids_in(h.fleet.configurations.highest(h.configured["energy"].offered), "energy")
    return np.round(curves.cost_per_h(curves.top_mw) / np.maximum(curves.top_mw - curves.base_mw, 1e-9), 6)


def _range_mw(h: Horizon) -> Floats:
    return h.max_mw - h.energy.base_mw


def reach_mw(h: Horizon, product: str, window_min: float) -> Floats:
    rates = h.fleet.ramp_mw_per_min[:, None], h.fleet.ramp_down_mw_per_min[:, None]
    return window_min * products.own_direction(h, *(rates if product in products.HOLDING_UP else rates[::-1]))


def _online_mw(h: Horizon, product: str, window_min: float, where: Flags) -> Floats:
    """Awards that lower a resource's MW cannot reach into its self-schedule."""
    lowers = h.supplies != (product in products.HOLDING_UP)
    range_mw = np.where(lowers, h.max_mw - h.energy.self_mw, _range_mw(h))
    most_mw = np.minimum(np.minimum(h.capacity[product].top_mw, reach_mw(h, product, window_min)), range_mw)
    return most_mw * (where & h.status.upper & h.fleet.physical[:, None])


def _offline_mw(h: Horizon, product: str, window_min: float, where: Flags) -> Floats:
    """pmin + ramp * the minutes left after starting."""
    fleet, energy = h.fleet, h.bids_at_start("energy")
    left_min = window_min - fleet.start_time_min
    rate = fleet.configured("ramp_mw_per_min", fleet.configurations.moves.quickest_start[:, None])[:, 0]
    gained_mw = np.where(np.isinf(rate), np.inf, np.nan_to_num(rate, posinf=0) * left_min)
    reach_mw = np.minimum(energy.base_mw + gained_mw[:, None], energy.top_mw)
    most_mw = np.minimum(h.bids_at_start(product).top_mw, np.minimum(h.capacity[product].top_mw, reach_mw))
    return np.where(
        where & h.decided & h.status.available & ~h.status.lower & h.supplies & (left_min >= 0)[:, None], most_mw, 0.0
    )
