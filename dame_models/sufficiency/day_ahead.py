"""The sufficiency stage: the tests before and after the day-ahead market."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.day import MarketDay
from dame_models.day_results import offers, published
from dame_models.market_data import series
from dame_models.market_data.groups import GroupLimits
from dame_models.sufficiency import cleared
from dame_models.sufficiency.cleared import by_quarter
from dame_models.sufficiency.flows import next_day_flows
from dame_models.sufficiency.groups import within_groups
from dame_models.sufficiency.shares import ancillary_mw, uncertainty_parts
from dame_models.sufficiency.tally import Tally, by_area, by_kind, tabulate
from schemas.table import Frames


def check_day_ahead(day: MarketDay) -> Frames:
    """The offers, reliability_capacity and next_day_flows tests."""
    day = day.at_day_ahead_close()
    load_mw = cleared.forecast_mw(day)
    tallies = [*_offers(day, load_mw), *_reliability_capacity(day, load_mw), *next_day_flows(day)]
    return tabulate(tallies, day.footprint.areas, day.grid("fmm"))


def _offers(day: MarketDay, load_mw: Floats) -> list[Tally]:
    """Up: most injection >= forecast + reserves. Down: forecast >= least injection + reserves."""
    fleet, curves = day.fleet, offers.submitted(day, "dam", "energy")
    limit = series.available_mw(day.case, fleet, "dam", day.grid("dam"))
    stays_on = curves.self_scheduled | (fleet.must_run | ~fleet.committed)[:, None]
    derated = fleet.storage[:, None] & (limit < fleet.pmax_mw[:, None])
    least = np.maximum(np.minimum(curves.self_mw * stays_on, limit), np.where(derated, -limit, -np.inf))
    most = np.maximum(np.minimum(limit, curves.top_mw), 0)
    supplies = fleet.sign[:, None] > 0
    groups = GroupLimits.of(day.case, fleet, "dam", day.grid("dam"))
    ends = within_groups(groups, fleet.sign, np.where(supplies, least, -most), np.where(supplies, most, -least))
    lowest, highest = (by_quarter(day, mw) for mw in ends)

    up = {
        "forecast": load_mw,
        "ancillary_services": ancillary_mw(day, ("reg_up", "spin", "non_spin"), load_mw),
        **uncertainty_parts(day, "dam", "iru", load_mw),
    }
    down = {
        **by_kind(day, np.maximum(lowest, 0)),
        "ancillary_services": ancillary_mw(day, ("reg_down",), load_mw),
        **uncertainty_parts(day, "dam", "ird", load_mw),
    }
    absorbs = {"forecast": load_mw, **by_kind(day, np.maximum(-lowest, 0))}
    tolerance_mw, areas = day.settings.sufficiency_tolerance_mw, ~day.footprint.eim
    return [
        Tally("offers", "up", up, by_kind(day, highest), tolerance_mw, areas),
        Tally("offers", "down", down, absorbs, tolerance_mw, areas),
    ]


def _reliability_capacity(day: MarketDay, load_mw: Floats) -> list[Tally]:
    """Up: ren + iru + transfers >= F + uncertainty. Down: F + ird >= ren + transfers + uncertainty."""
    fleet = day.fleet
    rcu, rcd, iru, ird = (by_area(day, cleared.award_mw(day, product)) for product in ("rcu", "rcd", "iru", "ird"))
    energy_mw = fleet.sign[:, None] * cleared.award_mw(day, "energy")
    if day.settings.traits.counts_firm_energy:
        # Such a design buys reserve around the VER forecast, whatever VERs were awarded.
        forecast = np.nan_to_num(series.forecast_mw(day.case, fleet.names, "dam", day.grid("dam")))
        energy_mw = np.where(fleet.of_kind("ver")[:, None], by_quarter(day, forecast), energy_mw)
    demand = {
        "forecast": load_mw,
        "net_short": cleared.area_load_mw(day, "conformance_mw"),
        "losses": cleared.area_load_mw(day, "ren_loss_mw"),
    }
    supply = {"schedules": by_area(day, energy_mw), "scheduled_transfer": published.scheduled_transfer_mw(day)}
    import_limit, export_limit = (
        by_quarter(day, limit)
        for limit in series.transfer_limits_mw(day.case, day.footprint.areas, "dam", day.grid("dam"))
    )
    up = {**demand, **uncertainty_parts(day, "dam", "iru", load_mw)}
    down = {**supply, "rcu": rcu, **uncertainty_parts(day, "dam", "ird", load_mw)}
    import_room = np.maximum(import_limit - supply["scheduled_transfer"], 0)
    export_room = np.maximum(export_limit + supply["scheduled_transfer"], 0)
    return [
        _with_capacity_transfers(
            day, "up", up, {**supply, "rcu": rcu, "rcd": -rcd, "iru": iru}, import_room, export_room
        ),
        _with_capacity_transfers(day, "down", down, {**demand, "rcd": rcd, "ird": ird}, export_room, import_room),
    ]


def _with_capacity_transfers(
    day: MarketDay,
    direction: str,
    required: dict[str, Floats],
    available: dict[str, Floats],
    receive_limit_mw: Floats,
    send_limit_mw: Floats,
) -> Tally:
    """The market buys capacity wherever it is cheapest, so what one area holds beyond its need counts for the others.

    It is shared pro rata, within transfer limits, and never covers what the market itself found an area to lack.
    """
    areas = ~day.footprint.eim
    spare_mw = (np.sum(list(available.values()), axis=0) - np.sum(list(required.values()), axis=0)) * areas[:, None]
    lacking_mw = cleared.shortfall_mw(day, "reliability_short" if direction == "up" else "reliability_surplus")
    wanted = np.clip(-spare_mw - lacking_mw, 0, receive_limit_mw)
    offered = np.clip(spare_mw, 0, send_limit_mw)
    moved = np.minimum(wanted.sum(axis=0), offered.sum(axis=0))
    received, sent = (mw * moved / np.maximum(mw.sum(axis=0), 1e-12) for mw in (wanted, offered))
    available = {**available, "capacity_transfer": received - sent}
    return Tally("reliability_capacity", direction, required, available, day.settings.sufficiency_tolerance_mw, areas)
