"""The network: branches that a power flow can solve, and load that supply can reach."""

from datetime import date

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Ints, positions
from dame_models.market_data import spans
from dame_models.market_data.footprint import Footprint
from schemas.inputs import BRANCHES
from schemas.trade_calendar import market_grid
from schemas.vocabulary import MARKETS
from tasks.case.checks import graph
from tasks.case.checks.review import Review, sound
from tasks.case.faults import FILE, ROW

_c = pl.col
_AC = _c("kind") == "ac"
_LEAST_REACTANCE_PU = 1e-9


def check_network(review: Review) -> None:
    branches, add = review["branches"], review.faults.add_rows
    if branches.is_empty():
        return
    no_reactance = branches.filter(_AC, _c("reactance_pu").abs() < _LEAST_REACTANCE_PU)
    add(no_reactance, "reactance_pu", "{branch} is an AC branch, and needs a reactance that is not zero")
    loops = branches.filter(_c("from_node") == _c("to_node"))
    add(loops, "to_node", "{branch} begins and ends at {to_node}")
    _check_interfaces(review)
    if not _laid_out(review, "nodes", "branches") or not review.knows("branches", "from_node", "to_node", "kind"):
        return
    ac = branches.filter(_AC)
    unstated = _unstated_in_loops(review, ac)
    add(unstated, "reactance_pu", "{branch} is an AC branch in a loop, and needs a reactance")
    if (
        no_reactance.is_empty()
        and unstated.is_empty()
        and loops.is_empty()
        and review.knows("branches", "reactance_pu")
        and _singular(review, ac)
    ):
        message = "the network is singular: a negative reactance, such as {branch}'s, cancels the rest of its loop"
        add(ac.filter(_c("reactance_pu") < 0), "reactance_pu", message)
    _warn_of_splits(review, ac)
    if _laid_out(review, "areas", "resources"):
        _check_load_is_reached(review)


def _laid_out(review: Review, *tables: str) -> bool:
    needed = {"nodes": ("node", "area", "lap", "load_share"), "resources": ("kind", "node"), "areas": ("area", "role")}
    return all(review.knows(name, *needed.get(name, ())) and name not in review.unfit for name in tables)


def _ends(review: Review, branches: pl.DataFrame) -> Ints:
    nodes = review["nodes"]["node"].to_list()
    return np.column_stack([positions(branches[end], nodes) for end in ("from_node", "to_node")])


def _unstated_in_loops(review: Review, ac: pl.DataFrame) -> pl.DataFrame:
    """Branches with an empty reactance on which flows would depend. A radial one's makes no difference."""
    empty = ac.with_row_index().filter(_c("reactance_pu").is_null(), sound(BRANCHES, "reactance_pu"))
    if empty.is_empty():
        return empty
    radial = graph.splitting(review["nodes"].height, _ends(review, ac), [[index] for index in empty["index"]])
    return empty.filter(~pl.Series(radial))


def _singular(review: Review, ac: pl.DataFrame) -> bool:
    susceptance = 1 / ac["reactance_pu"].fill_null(1).to_numpy()
    return bool((susceptance < 0).any()) and graph.is_singular(review["nodes"].height, _ends(review, ac), susceptance)


def _check_interfaces(review: Review) -> None:
    rows = review["interfaces"].sort(FILE, ROW, maintain_order=True)
    for column in ("min_mw", "max_mw"):
        differing = rows.with_columns(first=_c(column).drop_nulls().first().over("interface"))
        message = f"{{interface}} has a {column} of both {{first}} and {{{column}}}; an interface has one"
        review.faults.add_rows(differing.filter(_c(column) != _c("first")), column, message)
    crossed = rows.with_columns(_c("max_mw").min().over("interface")).filter(_c("min_mw") > _c("max_mw"))
    review.faults.add_rows(crossed, "min_mw", "{interface}'s min_mw of {min_mw} is above its max_mw of {max_mw}")


def _warn_of_splits(review: Review, ac: pl.DataFrame) -> None:
    listed = review["contingencies"]
    if listed.is_empty():
        return
    nodes, branches = review["nodes"].height, review["branches"]
    start, end = graph.islands(nodes, _ends(review, ac))[_ends(review, branches)].T
    between_islands = _c("branch").is_in(branches["branch"].filter(start != end).implode())
    listed = listed.with_columns(lost=positions(listed["branch"], ac["branch"].to_list()), tie=between_islands)
    listed = listed.group_by("contingency", maintain_order=True).agg(
        _c("lost").filter(_c("lost") >= 0).unique(), pl.any("tie"), _c("branch").str.join(", "), _c(FILE, ROW).first()
    )
    splits = pl.Series(graph.splitting(nodes, _ends(review, ac), listed["lost"].to_list()), dtype=pl.Boolean)
    for rows, effect in (
        (listed.filter(splits), "splits the network"),
        (listed.filter(~splits, "tie"), "takes out a DC line between two islands"),
    ):
        message = f"the contingency {{contingency}} (the loss of {{branch}}) {effect}, and is skipped"
        review.faults.add_rows(rows, "contingency", message, warning=True)


def _load_and_supply(review: Review) -> tuple[Flags, Flags]:
    """The nodes that have load, and those that have physical supply."""
    footprint, resources = Footprint(review.case()), review["resources"]

    def nodes_of(*kinds: str) -> Flags:
        located = positions(resources.filter(_c("kind").is_in(kinds))["node"], footprint.locations)
        return footprint.spread @ np.isin(np.arange(len(footprint.locations)), located) > 0

    forecast = review["forecasts"].filter(_c("mw") != 0)["name"].unique().to_list()
    spread = review["nodes"]["area"].is_in(forecast).fill_null(False).to_numpy() & (footprint.load_share > 0)
    return spread | nodes_of("load"), nodes_of("generator", "ver", "storage", "import")


def _cut_off(review: Review, in_service: Flags, load: Flags, supply: Flags) -> Flags:
    island = graph.islands(len(load), _ends(review, review["branches"])[in_service])
    return load & ~np.isin(island, island[supply]) & (island.max() > 0)


def _check_load_is_reached(review: Review) -> None:
    nodes, branches = review["nodes"], review["branches"]
    load, supply = _load_and_supply(review)
    cut_off = _cut_off(review, np.ones(branches.height, dtype=bool), load, supply)
    message = "{node} has load, but is not connected to any supply; add a branch to it, or move the load"
    review.faults.add_rows(nodes.filter(cut_off), "node", message)
    alone = ~np.isin(np.arange(nodes.height), _ends(review, branches)) & (load | supply) & ~cut_off
    message = "{node} is not connected to any branch, and clears as an island of its own"
    review.faults.add_rows(nodes.filter(alone), "node", message, warning=True)


def check_outages(review: Review, trade_date: date) -> None:
    """The networks that the day's branch outages leave, in a case that is otherwise sound."""
    branches, nodes = review["branches"], review["nodes"]
    outages = review["outages"].filter(_c("name").is_in(branches["branch"].implode()))
    if outages.is_empty():
        return
    names = branches["branch"].to_list()
    grids = {market: market_grid(trade_date, review.settings, market) for market in MARKETS}
    out = np.hstack([spans.mean(outages, "name", names, m, grids[m], "available_mw", 1.0) == 0 for m in MARKETS])
    load, supply = _load_and_supply(review)
    cut_off = np.zeros(nodes.height, dtype=bool)
    for lost in {column.tobytes(): column for column in out.T if column.any()}.values():
        cut_off |= _cut_off(review, ~lost, load, supply)
        if _singular(review, branches.filter(~lost).filter(_AC)):
            rows = outages.filter(_c("name").is_in(branches["branch"].filter(lost).implode()))
            review.faults.add_rows(rows, "name", "with {name} out the network is singular: its reactances cancel")
    message = f"outages on {trade_date} cut {{node}} off from all supply, so its load will be short"
    review.faults.add_rows(nodes.filter(cut_off), "node", message, warning=True)
