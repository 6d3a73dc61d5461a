"""A multi-stage generator's curves in a market run.

Each configuration has curves of its own. The plant's own curve has no price, and spans all that they offer. So the
families that know nothing of configurations see one resource with the plant's whole range.
"""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves
from dame_models.market_data.fleet import Fleet

_NOISE_MW = 1e-6


def with_configured_energy(timeline: Timeline, bids: Curves) -> Timeline:
    """With each configuration's energy bids. One whose minimum lies above its plant's limit is left with none."""
    fleet = timeline.fleet
    limit_mw = timeline.energy.top_mw[fleet.configurations.plant]
    usable = bids.offered & (limit_mw > 0) & (bids.base_mw <= limit_mw + _NOISE_MW)
    bids = bids.capped(limit_mw).where(usable).compacted()
    energy = narrowed(fleet, timeline.energy, bids, usable)
    return replace(timeline, energy=energy, configured={**timeline.configured, "energy": bids})


def narrowed(fleet: Fleet, energy: Curves, bids: Curves, kept: Flags) -> Curves:
    """The plants' own curves, cut to the span of the configurations `kept`."""
    each = fleet.configurations
    top_mw = each.most(bids.top_mw * kept)
    base_mw = np.minimum(each.least(np.where(kept, bids.base_mw, np.inf)), top_mw)
    span = Curves.flat(top_mw, 0)
    span = replace(span, base_mw=base_mw, self_mw=np.clip(energy.self_mw, base_mw, top_mw))
    return replace(span, self_scheduled=energy.self_scheduled).where(fleet.multi_stage[:, None], energy)


def fitted(timeline: Timeline) -> Curves:
    """Each configuration's energy curve, held to whatever has since pinned or limited its plant.

    Its `self_mw` is the plant's self-schedule, even where that lies beyond its reach and must be cut.
    """
    bids = timeline.configured["energy"]
    plant = timeline.energy.of(timeline.fleet.configurations.plant)
    base_mw = np.clip(bids.base_mw, plant.base_mw, plant.top_mw)
    top_mw = np.clip(bids.top_mw, plant.base_mw, plant.top_mw)
    self_mw = np.maximum(base_mw, plant.self_mw)
    level_mw = np.clip(bids.level_mw, self_mw[..., None], top_mw[..., None])
    fits = bids.offered | (plant.base_mw == plant.top_mw)
    return replace(bids, base_mw=base_mw, self_mw=self_mw, level_mw=level_mw).where(fits)
