"""Self-provided reserve has priority up to the requirement it serves; the rest of it is a bid at $0."""

from dataclasses import replace

import numpy as np

from dame_models.formulation.products import needs_served
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves


def qualified(timeline: Timeline, product: str, curves: Curves) -> Curves:
    if not curves.self_mw.any():
        return curves.compacted()
    members = timeline.fleet.in_region
    need_mw = sum(
        (timeline.requirements.get(need, 0) for need in needs_served(product)), 0 * (members @ curves.self_mw)
    )
    share = np.minimum(need_mw / np.maximum(members @ curves.self_mw, 1e-9), 1)
    own_mw = curves.self_mw * (members[:, :, None] * share[:, None, :]).max(axis=0)
    level_mw = np.concatenate([curves.self_mw[..., None], curves.level_mw], axis=-1)
    price = np.concatenate([np.zeros((*own_mw.shape, 1)), curves.price], axis=-1)
    return replace(curves, self_mw=own_mw, level_mw=level_mw, price=price).compacted()
