"""The last digit of a published price must not stop a large market, and a finding must show what differs."""

import polars as pl
import pytest

from dame_models.verify.findings import flag_rows
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS


@pytest.mark.slow
def test_a_hundred_gigawatts_settle_although_each_part_of_a_price_is_rounded():
    """No part of any price ends within the seven decimals that are published."""
    market = hourly(**SHORT_HORIZONS).line("A", "B", 9_000).line("B", "C", 7_000)
    for node, share, price in (("A", 1, 20 + 1 / 3), ("B", 2, 50 + 1 / 7), ("C", 4, 80 + 1 / 11)):
        market.node(node, lap="LAP", load_share=share).unit(f"G{node}", 90_000, price, node=node)
    out = market.load(100_000, node="LAP").run()
    assert out.table("prices").filter((pl.col("price") - pl.col("congestion") - pl.col("energy")).abs() > 5e-8).height
    rent = 24 * (9_000 * (30 + 1 / 7 - 1 / 3) + 7_000 * (30 + 1 / 11 - 1 / 7))
    assert float(out.amount(charge="dam_congestion_offset")) == pytest.approx(-rent, abs=1)


@pytest.mark.parametrize(
    ("stored", "right", "said"),
    [(1 / 3, 0.5, "0.3333, not 0.5"), (2e-7, -1e-7, "0.0000002, not -0.0000001"), (7.00001, 7.0, "7.00001, not 7")],
)
def test_a_finding_prints_enough_digits_to_tell_its_numbers_apart(stored, right, said):
    (finding,) = flag_rows(
        "ledger", pl.DataFrame({"stored": [stored], "right": [right]}), None, "{stored}, not {right}"
    )
    assert finding.detail == said
