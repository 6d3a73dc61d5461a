"""What a release may never take away."""

import pytest

from schemas.results import RESULTS
from schemas.settings import Settings

# Auditors' SQL is written against these.
PUBLIC_COLUMNS = {
    "prices": "market interval_start product location price energy congestion loss",
    "awards": "market interval_start resource product mw",
    "commitments": "market interval_start resource online",
    "flows": "market interval_start scenario branch contingency flow_mw limit_mw shadow_price",
    "transfers": "market interval_start area import_mw",
    "shortfalls": "market interval_start constraint_name location mw",
    "requirements": "market interval_start product region mw",
    "solves": "market pass_name interval_start objective bound gap seconds status",
    "mitigations": "market interval_start resource product mw bid_price mitigated_price",
    "sufficiency": "interval_start area test direction required_mw available_mw passed",
    "limiter": "market interval_start area conformance_mw infeasibility_mw capability_mw triggered",
    "ledger": "interval_start sc resource charge quantity price amount",
}


PUBLIC_DEFAULTS = {
    "timezone": "America/Los_Angeles",
    "design": "integrated",
    "interval_minutes": 15,
    "commitment_minutes": 60,
    "lookahead_hours": 0,
    "advisory_days": 0,
    "mip_gap": 0.01,
    "pricing": "lmp",
    "mitigation": True,
    "losses": False,
    "limiter": "enhanced",
    "fmm_intervals": 5,
    "rtd_intervals": 13,
    "frp_up_penalty": 247,
    "frp_down_penalty": 152,
    "contingency_reserve_share": 0,
    "uncertainty_method": "none",
}


@pytest.mark.parametrize("name", PUBLIC_COLUMNS)
def test_public_columns_are_kept(name):
    assert set(PUBLIC_COLUMNS[name].split()) <= set(RESULTS[name].dtypes)


def test_public_defaults_are_kept():
    assert Settings().model_dump(include=set(PUBLIC_DEFAULTS)) == PUBLIC_DEFAULTS
