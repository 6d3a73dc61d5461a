"""Multi-stage generators, drawn from the plain units that a market already has. All of it is made up."""

from itertools import pairwise, permutations

MULTI_STAGE_KIND = "multi-stage generator"


def make_multi_stage(market, rng, name):
    """Give a unit with a minimum two or three configurations, whose ranges may overlap or leave gaps.

    Its curves that name no configuration stay, and some configurations get their own.
    """
    unit = next(row for row in market.rows["resources"] if row["resource"] == name)
    pmin_mw, pmax_mw, count = unit["pmin_mw"], unit["pmax_mw"], rng.choice((2, 2, 3))
    price = next(row["price"] for row in market.rows["bids"] if (row["resource"], row["product"]) == (name, "energy"))
    step_mw, names = (pmax_mw - pmin_mw) / count, [f"{trains}x1" for trains in range(1, count + 1)]
    for rank, configuration in enumerate(names):
        least_mw = pmin_mw + step_mw * (rank + rng.uniform(-0.3, 0.3) if rank else 0)
        most_mw = pmin_mw + step_mw * (rank + 1) if rank < count - 1 else pmax_mw
        own = {"resource": name, "configuration": configuration}
        market.add(
            "configurations",
            pmin_mw=least_mw,
            pmax_mw=most_mw,
            ramp_mw_per_min=rng.choice((None, unit["ramp_mw_per_min"] * rng.uniform(0.3, 1))),
            min_load_cost_per_h=least_mw * price * rng.uniform(0.95, 1.15) if rank else None,
            min_up_min=rng.choice((None, 30, 120)),
            min_down_min=rng.choice((None, 45, 180)),
            **own,
        )
        if rng.random() < 0.7:
            first = round(price * rng.uniform(0.9, 1.2), 2)
            steps = ((least_mw + most_mw) / 2, first), (most_mw, first + rng.randint(1, 9))
            market.bid(name, "energy", *steps, configuration=configuration)
            market.add("default_bids", product="energy", mw=most_mw, price=price, **own)
        for product in ("reg_up", "spin", "non_spin", "iru", "ird", "rcu"):
            if rng.random() < 0.3:
                bid = (step_mw * rng.uniform(0.2, 1.5), round(rng.uniform(0.5, 8), 2))
                market.bid(name, product, bid, configuration=configuration)

    ladder = list(pairwise([None, *names]))
    for source, target in permutations([None, *names], 2):
        # A start or a stop that skips the first configuration would break the unit's start-up and shut-down levels.
        may_skip = None not in (source, target) or not unit.get("startup_mw")
        if (source, target) in ladder or (target, source) in ladder or (may_skip and rng.random() < 0.3):
            terms = {"cost": rng.choice((0, 1, 3)) * pmax_mw, "notice_min": rng.choice((None, 10, 30, 90, 400))}
            market.add("transitions", resource=name, from_configuration=source, to_configuration=target, **terms)
