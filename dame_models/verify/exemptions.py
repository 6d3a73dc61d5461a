"""The intervals whose prices cannot be held against bids and limits, each with its reason."""

from typing import TYPE_CHECKING

import numpy as np

from dame_models.arrays import Flags

if TYPE_CHECKING:
    from dame_models.verify.cleared import Cleared


def exempt_intervals(run: "Cleared") -> dict[str, Flags]:
    """By reason, [interval]. A reason completes the sentence "These prices were not checked, because ...".

    In such an interval no check asks for a pricing run, for support, or that a priced limit binds. The prices must
    still be complete and add up. `dame verify` counts them under the reason.
    """
    throughout = np.ones(run.grid.count, dtype=bool)
    reasons = {}
    if not run.pricing.is_stored and not (run.day_ahead and run.settings.pricing == "lmp"):
        reasons["the release that stored them kept no record of the pricing run"] = throughout
    return reasons
