"""CAISO's 2018 proposal: physical energy and imbalance reserve together span the forecast and its uncertainty."""

import numpy as np

from dame_models.day_ahead.designs import Design, ifm
from dame_models.formulation import offers
from dame_models.formulation.firm_capacity import firm_capacity
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon


def physical_capacity(m: Formulation, h: Horizon) -> None:
    """The two rows, with a = b = 1 for physical supply and -1 for exports"""
    counted = h.fleet.physical * h.fleet.sign
    firm_capacity(m, h, counted, counted, np.zeros(h.shape))


DESIGN = Design(ifm(offered=(offers.imbalance_reserve_offers(everywhere=True),), rows=(physical_capacity,)))
