"""Equal bids at one place share an award in proportion to their size."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.offers import mean_energy_price
from dame_models.market_data.configurations import OFF
from dame_models.market_data.curves import Curves
from dame_models.solver.model import Model
from dame_models.solver.sharing import nearest_optimum

_EVEN_MW = 1e-5
# Variables that are not shared out, but which have to be free to follow a resource's awards.
_FOLLOWING_BLOCKS = (
    *("fru", "frd", "corrective_up", "corrective_down", "raised", "lowered", "ghg", "ghg_step"),
    *(path + name for path in ("", "ren_") for name in ("soc", "charge", "discharge")),
)


@dataclass(frozen=True)
class _Shares:
    """[resource, interval]: how far each award is from its share, its size in the tie, and which tie, or -1."""

    change_mw: Floats
    size_mw: Floats
    group: Ints


def configuration_in(model: Model, h: Horizon, x: Floats) -> Ints:
    if "configured" not in model.columns:
        return np.full(h.shape, OFF)
    return h.fleet.configurations.highest(model.value("configured", x) > 0.5)


def share_ties(model: Model, h: Horizon) -> Floats | None:
    """The scheduling run's solution with ties shared out, as far as each resource's own limits allow.

    None if the solver fails to share them. The solution is then still optimal.
    """
    x = model.program.x
    place = h.fleet.location * 2 + (h.fleet.sign > 0)
    crowded = np.bincount(place)[place] > 1
    online = model.value("online", x) > 0.5
    bid = ["energy", *h.capacity] if h.fixed_energy_mw is None else list(h.capacity)
    configuration = configuration_in(model, h, x)
    shares = {
        product: _shares(model, h, product, h.bids_in(configuration, product), place, crowded[:, None] & online)
        for product in bid
        if product in model.draft.variables and crowded.any()
    }
    binding = slice(1 if model.rolling else None)
    uneven = np.zeros(len(place), dtype=bool)
    for each in shares.values():
        if len(groups := each.group[:, binding][np.abs(each.change_mw[:, binding]) > _EVEN_MW]):
            uneven |= np.isin(each.group, groups).any(axis=1)
    return _move(model, shares, uneven) if uneven.any() else x


def _shares(model: Model, h: Horizon, product: str, curves: Curves, place: Ints, where: Flags) -> _Shares:
    """A self-schedule is a step of its own, at a price that no bid has."""
    award_mw = model.value(product, model.program.x)
    from_mw = np.concatenate([curves.base_mw[..., None], curves.from_mw], axis=-1)
    level_mw = np.concatenate([curves.self_mw[..., None], curves.level_mw], axis=-1)
    price = np.concatenate([np.full((*h.shape, 1), -np.inf), curves.price], axis=-1)
    cells = resource, interval, _ = np.nonzero(
        (where & model.draft.variables[product].where)[..., None] & (level_mw > from_mw)
    )
    width_mw = (level_mw - from_mw)[cells]
    filled_mw = np.clip(award_mw[resource, interval] - from_mw[cells], 0, width_mw)

    keys = [place[resource] * h.grid.count + interval, price[cells]]
    if product in ("iru", "ird"):
        keys.append(mean_energy_price(h)[resource, interval])
    order = np.lexsort(keys)
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(np.r_[False, np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)])[
        : len(order)
    ]
    share = (np.bincount(group, filled_mw) / np.bincount(group, width_mw))[group] if len(group) else width_mw
    tied = (np.bincount(group)[group] > 1) & (share > 1e-9) & (share < 1 - 1e-9)

    shares = _Shares(np.zeros(h.shape), np.zeros(h.shape), np.full(h.shape, -1))
    at = resource[tied], interval[tied]
    np.add.at(shares.change_mw, at, (share * width_mw - filled_mw)[tied])
    shares.size_mw[at], shares.group[at] = width_mw[tied], group[tied]
    return shares


def _move(model: Model, shares: dict[str, _Shares], uneven: Flags) -> Floats | None:
    parts = {part.format(product) for product in shares for part in ("{}", "{}_cut", "{}_step", "configured_{}")}
    moving = [name for name in model.draft.variables if name in parts]
    moving += [name for name in _FOLLOWING_BLOCKS if name in model.draft.variables]
    own = [model.columns[name][..., uneven[model.draft.resources_of(name)], :].ravel() for name in moving]
    movable = np.concatenate(own)
    movable = movable[(movable >= 0) & (model.program.lower[movable] < model.program.upper[movable])]
    columns, change_mw, size_mw, group = [], [], [], []
    for index, (product, each) in enumerate(shares.items()):
        where = model.draft.variables[product].where & uneven[:, None]
        columns.append(model.columns[product][where])
        change_mw.append(each.change_mw[where])
        size_mw.append(each.size_mw[where])
        group.append(np.where(each.group[where] >= 0, each.group[where] * len(shares) + index, -1))
    column, groups = np.concatenate(columns), np.concatenate(group)
    groups[groups >= 0] = np.unique(groups[groups >= 0], return_inverse=True)[1]
    awards = sparse.csr_array(
        (np.ones(len(column)), column, np.arange(len(column) + 1)), (len(column), len(model.program.x))
    )
    return nearest_optimum(model.program, movable, awards, np.concatenate(change_mw), np.concatenate(size_mw), groups)
