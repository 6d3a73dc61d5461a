"""Adds the design that docs/architecture.md shows, with the manual's own code, and runs whole days under it."""

import re
import sys
from pathlib import Path

import schemas.designs

NAME = "upward_ruc"


def add_design(folder):
    manual = (Path(__file__).parents[3] / "docs/architecture.md").read_text()
    steps = manual.split("## Adding a design")[1].split("\n## ")[0]
    entry, module = re.findall(r"```python\n(.*?)```", steps, re.DOTALL)
    schemas.designs.DESIGN_TRAITS |= eval(f"{{{entry}}}", vars(schemas.designs))

    from dame_models.day_ahead import designs

    (folder / f"{NAME}.py").write_text(module)
    designs.__path__.append(str(folder))


def settle_by_hand():
    """Load bids 80 MW against a forecast of 100, so RUC buys 20 MW of rcu beside the IFM's 10 MW of iru."""
    from tests.markets import SHORT_HORIZONS, Market

    market = Market(design=NAME, interval_minutes=60, **SHORT_HORIZONS)
    market.unit("G", 200, 20).bid("G", "iru", (50, 3)).bid("G", "rcu", (50, 2)).bid("G", "rcd", (50, 1))
    outcome = market.load(80, forecast=100).require("iru", 10).run()
    assert [outcome.award("G", product) for product in ("energy", "iru", "rcu")] == [80, 10, 20]
    assert outcome.amount(charge="dam_energy", resource="L") == 24 * 80 * 20
    assert outcome.amount(charge="dam_iru") == -24 * 10 * 3
    assert outcome.amount(charge="dam_rcu") == -24 * 20 * 2
    assert outcome.amount(charge="dam_ren_energy") == 0
    assert outcome.amount() == 0


def settle_a_network():
    """Every stage is verified as it runs."""
    from tests.markets import SHORT_HORIZONS
    from tests.random_markets import random_market

    outcome = random_market(7, design=NAME, interval_minutes=60, **SHORT_HORIZONS).run()
    assert outcome.table("flows", scenario="iru").height
    assert outcome.table("awards", product="rcd").is_empty()
    assert outcome.amount() == 0


if __name__ == "__main__":
    add_design(Path(sys.argv[1]))
    settle_by_hand()
    settle_a_network()
    print("settled")
