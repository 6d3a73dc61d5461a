"""Attributions cover the net import into the `ghg` areas, and the `ghg` part of a price is what that costs."""

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Findings
from dame_models.verify.market_rows import NODAL
from schemas.vocabulary import REGIONAL_PRODUCTS


def ghg_areas(run: Cleared) -> Flags:
    """[area], read from the case's own rows."""
    flagged = {row["area"] for row in run.case["areas"].iter_rows(named=True) if row["ghg"]}
    return np.array([area in flagged for area in run.footprint.areas])


def may_be_attributed(run: Cleared) -> Flags:
    """As a column: physical supply in this market, with no part of its location in a `ghg` area."""
    inside = ghg_areas(run)[run.footprint.node_area] * 1.0
    outside = (run.footprint.spread.T @ inside)[run.fleet.location] == 0
    return (run.fleet.physical & outside)[:, None] & (run.sign > 0) & run.takes_part & has_border(run)


def has_border(run: Cleared) -> bool:
    """Whether the market has areas on both sides."""
    return len(set(ghg_areas(run)[run.area_takes_part[:, 0]])) == 2


def net_import_mw(run: Cleared) -> Floats:
    """[interval]: into the `ghg` areas together."""
    return run.by_area("transfers", "import_mw")[ghg_areas(run)].sum(axis=0) * has_border(run)


def attribution_price(run: Cleared) -> Floats:
    """[interval]: what a MW of attribution is paid, by the first node outside."""
    outside = np.flatnonzero(~ghg_areas(run)[run.footprint.node_area])
    return -run.price("energy", "ghg")[outside[0]] if len(outside) else np.zeros(run.grid.count)


def attributions(run: Cleared) -> Findings:
    """Each is within the resource's output and its bid. Together they are the net import, less any listed as short."""
    cells, whole, mw = run.resources, run.cells([None]), run.award("ghg")
    if mw.any():
        yield from cells.flag("ghg", ~may_be_attributed(run) & (mw > MW), "may not be attributed its {} MW", mw)
        yield from cells.at_most("ghg", "its attribution, against its output,", mw, run.award("energy").clip(0))
        yield from cells.at_most("bid", "ghg", mw, run.bids("ghg").top_mw)
    covered_mw = mw.sum(axis=0) + run.short("ghg", [None])
    yield from whole.equal("ghg", "the MW attributed or listed as short", covered_mw, net_import_mw(run).clip(0))


def ghg_part(run: Cleared) -> Findings:
    """It is zero inside, and one amount outside. That is never positive, and is zero while the areas export."""
    footprint, price = run.footprint, attribution_price(run)
    right = -price * ~ghg_areas(run)[footprint.node_area, None] * has_border(run)
    stated, nodes, whole = run.price("energy", "ghg"), run.cells(footprint.nodes), run.cells([None])
    yield from nodes.equal("ghg", "the energy price's ghg", stated[: len(footprint.nodes)], right, within=PRICE)
    yield from whole.at_least("ghg", "the price of attribution", price, 0, within=PRICE)
    export_mw = (-net_import_mw(run)).clip(0)
    detail = "attribution has the price {} while the ghg areas export {} MW"
    yield from whole.flag("ghg", run.leeway.unexplained(price, export_mw), detail, price, export_mw)
    for product in (*NODAL[1:], *REGIONAL_PRODUCTS):
        part, cells = run.price(product, "ghg"), run.locations if product in NODAL else run.regions
        yield from cells.equal("ghg", f"the {product} price's ghg", part, 0, ~np.isnan(part), PRICE)
