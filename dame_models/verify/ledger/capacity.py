"""Capacity: what it is paid, what no-pay takes back, and who bears the rest."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.ledger.book import NOISE_MW, AuditBook, level, money, ratio
from dame_models.verify.ledger.energy import deviations
from dame_models.verify.markets.requirements import firm_factors
from schemas.vocabulary import CAPACITY_PRODUCTS, FMM_PRODUCTS, REGIONAL_PRODUCTS

Lost = dict[str, Floats]


def least_mw(book: AuditBook, run: Cleared) -> Floats:
    """Zero, or for storage its pmin, no lower than minus an outage limit."""
    fleet, limit = run.fleet, book.outage_limit(run)
    return np.maximum(fleet.pmin_mw.clip(None, 0)[:, None], np.where(limit < fleet.pmax_mw[:, None], -limit, -np.inf))


def offered_range(book: AuditBook, run: Cleared) -> tuple[Floats, Floats]:
    """The lowest and highest MW that a real-time market was offered, in each resource's own direction."""
    fleet, bids = run.fleet, run.offers("energy")
    filled = ~np.isnan(run.by_resource("filled_bids", fill=np.nan))
    limit = book.outage_limit(run)
    high = np.minimum(limit, np.where(filled, np.inf, bids.top_mw.clip(0)))
    floor = np.where(bids.self_scheduled, bids.self_mw, np.minimum(fleet.pmin_mw, 0)[:, None] * bids.offered)
    return np.clip(floor, least_mw(book, run), high), high


def lost_mw(book: AuditBook) -> Lost:
    """[resource, quarter-hour] of each day-ahead product that real time could not use."""
    dam, quarters = book.dam, book.quarters
    (fmm_low, fmm_high), (rtd_low, rtd_high) = offered_range(book, book.fmm), offered_range(book, book.rtd)
    low, high = np.maximum(fmm_low, level(rtd_low, quarters)), np.minimum(fmm_high, level(rtd_high, quarters))
    low, high = np.where(book.sign > 0, low, -high), np.where(book.sign > 0, high, -low)
    award = {product: level(dam.award(product), quarters) for product in CAPACITY_PRODUCTS}

    running = np.minimum(np.minimum(book.fleet.pmin_mw[:, None], level(dam.injection, quarters)), high)
    room = (high - np.where(book.sign > 0, np.maximum(low, running), low)).clip(0)
    kept = {"corrective": np.minimum(award["corrective"], (high - low).clip(0))}
    for product in ("reg_up", "reg_down", "spin", "non_spin"):
        kept[product] = np.minimum(award[product], room)
        room = room - kept[product]
    for way in ("up", "down"):
        kept[f"mileage_{way}"] = award[f"mileage_{way}"] * ratio(kept[f"reg_{way}"], award[f"reg_{way}"])
    for products, side, floor, ceiling in (
        (("rcu", "iru"), 1, low, high - sum(kept[product] for product in UP_SERVICES)),
        (("rcd", "ird"), -1, low + kept["reg_down"], high),
    ):
        edge = level(dam.injection, quarters)
        for product in products:
            far = edge + side * award[product]
            kept[product] = (
                np.minimum(np.maximum(edge, far), ceiling) - np.maximum(np.minimum(edge, far), floor)
            ).clip(0)
            first = np.maximum(edge, floor) if side > 0 else np.minimum(edge, ceiling)
            kept[product] -= _undelivered_mw(book, first, kept[product], side)
            edge = far
    edge = high - sum(kept[product] for product in UP_SERVICES)
    for product in ("spin", "non_spin"):
        first, edge = edge, edge + kept[product]
        kept[product] = kept[product] - _undelivered_mw(book, first, kept[product], 1)
    lost = {product: award[product] - kept[product] for product in CAPACITY_PRODUCTS}
    return {product: mw * (mw >= NOISE_MW) for product, mw in lost.items()}


def _undelivered_mw(book: AuditBook, first: Floats, width: Floats, side: int) -> Floats | float:
    """Of `width` MW of reserve that begin at the injection `first`: what was dispatched, less what was delivered."""
    if book.settings.no_pay_basis != "delivery":
        return 0.0

    def reached(injection: Floats) -> Floats:
        return (side * (injection - level(first, book.fives))).clip(0, level(width, book.fives))

    off = np.where(np.isnan(book.given_meter), 0, deviations(book)[1])
    return level((reached(book.rtd.injection) - reached(book.rtd.injection + off)).clip(0), book.quarters)


def increment_mw(book: AuditBook, lost: Lost, product: str) -> Floats:
    change = book.fmm.award(product) - level(book.dam.award(product), book.quarters)
    return np.where(change < 0, np.minimum(change + lost[product], 0), change)


def payments(book: AuditBook, lost: Lost) -> None:
    dam, fmm = book.dam, book.fmm
    for product in CAPACITY_PRODUCTS:
        price = dam.own_price(product)
        book.post(f"dam_{product}", -dam.award(product) * dam.grid.hours, price)
        floor = fmm.own_price({"iru": "fru", "ird": "frd"}[product]).clip(0) if product in ("iru", "ird") else 0
        book.post("no_pay", lost[product] * fmm.grid.hours, np.maximum(level(price, book.quarters), floor), product)
    for product in FMM_PRODUCTS:
        book.post(f"fmm_{product}", -increment_mw(book, lost, product) * fmm.grid.hours, fmm.own_price(product))
    if book.settings.imbalance_reserve_buy_back:
        raised = fmm.injection - level(dam.injection, book.quarters)
        for ramp, reserve, first, side in (("fru", "iru", "rcu", 1), ("frd", "ird", "rcd", -1)):
            held = level(dam.award(reserve), book.quarters) - lost[reserve]
            deployed = np.clip(side * raised - level(dam.award(first), book.quarters), 0, held)
            book.post(ramp, deployed * fmm.grid.hours, fmm.own_price(ramp), "buy_back")


def service_costs(book: AuditBook) -> None:
    """Each region bears what its own requirement adds to the price of the region around it."""
    fleet, footprint = book.fleet, book.day.footprint
    for product in REGIONAL_PRODUCTS:
        charged = [
            (book.dam, book.find(f"dam_{product}")[0].quantity),
            (book.dam, book.find("no_pay", product)[0].quantity),
            (book.fmm, book.find(f"fmm_{product}")[0].quantity),
        ]
        if not any(quantity.any() for _, quantity in charged):
            continue
        for region, name in enumerate(footprint.regions):
            around = np.flatnonzero((footprint.region_nodes >= footprint.region_nodes[region])[:region].all(axis=1))
            owed = np.zeros(book.quarters)
            for run, quantity in charged:
                outer = np.zeros(run.grid.count)
                for price in run.price(product)[around]:
                    outer = np.where(np.isnan(price), outer, price)
                added = np.nan_to_num(run.price(product)[region] - outer)
                owed -= money(quantity[fleet.in_region[region]].sum(axis=0), book.quarters) * level(
                    added, book.quarters
                )
            book.pool(f"{product}_cost", owed, fleet.in_region[region] if region else ~fleet.eim, name)
    book.pool("corrective_cost", _cost(book, "corrective"), ~fleet.eim)
    for charge in ("fru", "frd", "movement"):
        book.pool(f"{charge}_cost", -book.owed(charge), np.ones(len(fleet)))


def net_deviation_mwh(book: AuditBook) -> tuple[Floats, Floats]:
    """[coordinator, quarter-hour], upward positive: for imbalance reserve, and for reliability capacity."""
    fmm, scheduled = book.fmm, level(book.dam.award("energy"), book.quarters)
    bids = fmm.offers("energy")
    most = np.minimum(offered_range(book, fmm)[1], book.available(fmm))
    tag = np.where(book.of_kind("import", "export"), book.tag, np.nan)
    own = np.where(bids.self_scheduled, np.where(book.sign > 0, np.minimum(bids.self_mw, most), bids.self_mw), -np.inf)
    undelivered = (scheduled - np.where(np.isnan(tag), np.where(book.sign > 0, most, np.inf), tag)).clip(0)
    physical = book.physical * book.sign * (undelivered - (own - scheduled).clip(0))
    load = book.load * (level(book.meter, book.quarters) - scheduled)
    virtual = book.virtual * book.sign * scheduled
    reliability = load + virtual * book.settings.traits.has_ruc
    net = (book.by_sc(mw * ~book.fleet.eim[:, None]) for mw in (physical + load + virtual, reliability))
    reserve, reliability = (mw * (np.abs(mw) >= NOISE_MW) * fmm.grid.hours for mw in net)
    return reserve, reliability


def two_tiers(book: AuditBook) -> None:
    dam = book.dam
    traits = book.settings.traits
    cost = {product: _cost(book, product) for product in ("iru", "ird", "rcu", "rcd")}
    bought = -dam.injection * dam.grid.hours
    if traits.has_two_rows and not traits.load_pays_two_rows:
        book.pool("firm_capacity_cost", -book.owed("dam_firm_capacity"), ~book.fleet.eim)
    if traits.load_pays_two_rows:
        for product, factor, side in zip(("iru", "ird"), firm_factors(dam), (-1, 1), strict=True):
            part = side * bought * (factor + book.load) * dam.own_price(product)
            cost[product] += money(part.sum(axis=0), book.quarters)
    if traits.pays_ren:
        unsettled = (book.virtual * bought * dam.own_price("ren", "energy")).sum(axis=0)
        net_rcu = (dam.award("rcu") - dam.award("rcd")).sum(axis=0)
        upward = np.where(np.abs(net_rcu) < NOISE_MW, (book.virtual * dam.injection).sum(axis=0) >= 0, net_rcu > 0)
        cost["rcu"] += money(unsettled * upward, book.quarters)
        cost["rcd"] += money(unsettled * ~upward, book.quarters)

    reserve, reliability = net_deviation_mwh(book)
    for product, deviation in (("iru", reserve), ("ird", -reserve), ("rcu", reliability), ("rcd", -reliability)):
        if traits.has_tier1:
            quantity, paid = deviation.clip(0), book.find(f"dam_{product}")[0]
            mean = level(ratio(paid.exact.sum(axis=0), paid.quantity.sum(axis=0)), book.quarters)
            price = np.minimum(mean, ratio(cost[product], quantity.sum(axis=0))).clip(0)
            book.post_to(np.arange(len(book.scs)), f"{product}_tier1", quantity, price)
        book.pool(f"{product}_tier2", cost[product] - book.owed(f"{product}_tier1"), ~book.fleet.eim)


def _cost(book: AuditBook, product: str) -> Floats:
    return -(book.owed(f"dam_{product}") + book.owed(f"fmm_{product}") + book.owed("no_pay", product))
