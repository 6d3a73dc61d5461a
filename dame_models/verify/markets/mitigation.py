"""Each bid that mitigation lowered went where the rule says, and it missed none."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, regrid, to_array
from dame_models.day_results import offers
from dame_models.market_data.curves import Curves, read_configured, read_curves
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Finding, Findings, flag_rows
from dame_models.verify.markets import market_power
from dame_models.verify.markets.awards import implied, kept_mw
from dame_models.verify.markets.market_power import NODAL_BIDS, FirstRun

_PRODUCTS = {"dam": NODAL_BIDS, "fmm": ("energy", "corrective"), "rtd": ("energy",)}
_NO_CONGESTION = 1e-9


def mitigations(run: Cleared) -> Findings:
    settings, rerun = run.settings, _run_again(run)
    is_on = settings.mitigation and (run.day_ahead or settings.real_time_mitigation)
    yield from _steps(run, is_on)
    lowered = np.isin(np.arange(run.grid.count), run.grid.index(run.rows("mitigations")["interval_start"]))
    # A run is also made again for a bid that is lowered only in its look-ahead.
    looks_ahead = settings.lookahead_hours > 0 if run.day_ahead else settings.fmm_intervals > 1
    if run.market != "rtd" and ((lowered & ~rerun).any() or (rerun.any() and not lowered.any() and not looks_ahead)):
        yield Finding("mitigation", "solves and mitigations disagree on whether any bid was lowered", run.market)

    tester = run.of("fmm") if run.market == "rtd" else run
    # Release 0.1.0 kept no record of its pricing runs, nor of the run on submitted bids.
    if not is_on or (run.day_ahead and not run.pricing.is_stored):
        return
    if unknown := list(market_power.names_are_known(tester)):
        yield from unknown if tester is run else ()
        return
    first = FirstRun(tester)
    if tester is run:
        yield from market_power.tests_are_right(first)
        yield from market_power.offers_are_right(first)
        yield from market_power.matches_what_stood(first, ~rerun)
    for product in _PRODUCTS[run.market]:
        competitive = regrid(first.price[product] - first.raised[product], tester.grid, run.grid)
        gain = regrid(first.raised[product] + first.by_movement * (product == "energy"), tester.grid, run.grid)
        offered_mw = regrid(first.offered_mw[product], tester.grid, run.grid)
        yield from _exposed_as_stated(run, product, competitive, gain)
        yield from _none_missed(run, product, np.where(gain > PRICE, competitive, np.nan), offered_mw)


def _run_again(run: Cleared) -> Flags:
    """[interval]: where the market was run a second time, on lowered bids."""
    passes = run.rows("solves").filter(pl.col("pass_name").str.ends_with("mitigation"))
    if run.day_ahead:
        return np.full(run.grid.count, passes.height > 0)
    return np.isin(np.arange(run.grid.count), run.grid.index(passes["interval_start"]))


def _steps(run: Cleared, is_on: bool) -> Findings:
    """A lowered step was bid at `bid_price`, and is now max(default bid, competitive price), which is less."""
    fleet, settings = run.fleet, run.settings
    lowered = run.rows("mitigations").with_columns(configured=pl.col("configuration").is_not_null())
    for (product, configured), rows in lowered.partition_by("product", "configured", as_dict=True).items():
        if not is_on or product not in _PRODUCTS[run.market]:
            yield from flag_rows("mitigation", rows, "resource", "its {product} bid may not be mitigated")
            continue
        resource = positions(rows["resource"], fleet.names)
        owner = fleet.configurations.find(rows["resource"], rows["configuration"]) if configured else resource
        if (unknown := (owner < 0) | (fleet.multi_stage[resource] != configured)).any():
            yield from flag_rows("mitigation", rows.filter(unknown), "resource", "has no configuration {configuration}")
            continue
        cell = owner, run.grid.index(rows["interval_start"])
        middle = (rows["from_mw"] + rows["mw"]).to_numpy() / 2
        bids = offers.unmitigated(run.day, run.market, product, bool(configured))
        defaults = _default_bids(run, product, bool(configured))
        rows = rows.with_columns(
            submitted=np.where(middle > bids.top_mw[cell], settings.energy_bid_cap, _price_at(bids, cell, middle)),
            default=np.where(defaults.offered[cell], _price_at(defaults, cell, middle), np.nan),
            supplier=(fleet.physical & (fleet.sign > 0) & run.takes_part[:, 0])[resource],
        )
        new, floor = pl.col("mitigated_price"), pl.max_horizontal("default", "competitive_price")
        faults = {
            "its {product} bid may not be mitigated": ~pl.col("supplier") | pl.col("default").is_nan(),
            "its {product} step to {mw} MW was bid at {submitted}, not {bid_price}": (
                pl.col("bid_price") - pl.col("submitted")
            ).abs()
            > PRICE,
            "its {product} step to {mw} MW went to {mitigated_price}, with a default of {default} and a competitive "
            "price of {competitive_price}": ((new - floor).abs() > PRICE) | (new > pl.col("bid_price")),
            "its {product} step runs from {from_mw} to {mw} MW": pl.col("from_mw") > pl.col("mw") + MW,
        }
        for detail, wrong in faults.items():
            yield from flag_rows("mitigation", rows.filter(wrong), "resource", detail)


def _exposed_as_stated(run: Cleared, product: str, competitive: Floats, raised: Floats) -> Findings:
    rows, cells = run.rows("mitigations").filter(product=product), run.resources
    stated = to_array(rows, "resource", run.fleet.names, run.grid, "competitive_price", np.nan)
    lowered, exposed = ~np.isnan(stated), raised > _NO_CONGESTION
    detail = f"its {product} bid was lowered, but no non-competitive limit raises its price"
    yield from cells.flag("mitigation", lowered & ~exposed, detail)
    yield from cells.equal(
        "mitigation", f"its competitive {product} price", stated, competitive, lowered & exposed, PRICE
    )


def _none_missed(run: Cleared, product: str, competitive: Floats, offered_mw: Floats) -> Findings:
    """Over the range that an exposed resource offered, no step is left above both its default and that price."""
    fleet = run.fleet
    exposed = ~np.isnan(competitive) & run.on_bids & ~implied(run, product)[:, None]
    if not run.day_ahead:
        exposed &= ~fleet.hourly_block[:, None]
    if not exposed.any():
        return
    defaults = _default_bids(run, product, False)
    if len(fleet.configurations):
        in_force = (run.after_ruc if product in ("rcu", "rcd") else run).plants.in_force
        defaults = defaults.configured(_default_bids(run, product, True), in_force)
    bids = run.bids(product).split(defaults.level_mw)
    low_mw = run.min_mw if product == "energy" else kept_mw(run, product)
    # A plant's offer spans all its configurations, and RTD's range may be narrower than FMM's was.
    high_mw = np.where(fleet.multi_stage[:, None] | (run.market == "rtd"), run.award(product), offered_mw)
    width_mw = np.minimum(bids.level_mw, high_mw[..., None]) - np.maximum(bids.from_mw, low_mw[..., None])
    allowed = np.maximum(defaults.price_at((bids.from_mw + bids.level_mw) / 2), competitive[..., None])
    excess = np.where(width_mw > MW, bids.price - allowed, 0).max(axis=-1)
    detail = f"mitigation missed its {product} bid, which is {{}} above its default and its competitive price of {{}}"
    yield from run.resources.flag(
        "mitigation", exposed & defaults.offered & (excess > PRICE), detail, excess, competitive
    )


def _default_bids(run: Cleared, product: str, configured: bool) -> Curves:
    """RTD uses FMM's."""
    read, market = read_configured if configured else read_curves, "dam" if run.day_ahead else "fmm"
    given = read(run.case["default_bids"], run.fleet, product, market, run.grid)
    if product == "energy":
        return given
    return given.where(given.offered, Curves.flat(given.top_mw + np.inf, run.settings.default_capacity_bid))


def _price_at(curves: Curves, cell: tuple[np.ndarray, np.ndarray], mw: np.ndarray) -> np.ndarray:
    step = np.minimum((mw[:, None] > curves.level_mw[cell]).sum(axis=1), curves.price.shape[-1] - 1)
    return curves.price[(*cell, step)]
