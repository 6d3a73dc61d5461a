"""Market power, short starts and the settlement choices, drawn into a random market. All of it is made up."""

MARKET_POWER_KINDS = (
    "real-time mitigation",
    "mitigation node",
    "high bids",
    "released short starts",
    "no-pay on delivery",
    "congestion revenue by area",
)


def add_market_power_rules(market, rng, chance, given=()):
    """Each kind with that chance, but for the settings already `given`. Returns the kinds that were drawn."""
    kinds = {kind for kind in MARKET_POWER_KINDS if rng.random() < chance}
    if not kinds:
        return kinds
    by_kind = {
        "real-time mitigation": {"real_time_mitigation": True},
        "mitigation node": {"mitigation_node": rng.choice(market.rows["nodes"])["node"]},
        "high bids": {"default_capacity_bid": 1},
        "released short starts": {"release_short_starts": True},
        "no-pay on delivery": {"no_pay_basis": "delivery"},
        "congestion revenue by area": {"congestion_revenue": "by_area"},
    }
    drawn = {name: value for kind in kinds for name, value in by_kind[kind].items() if name not in given}
    market.settings = market.settings.replace(**drawn)
    if "released short starts" in kinds:
        # A net short that real time does not see, so that RUC commits units which may not be needed.
        peak_mw = max(
            row["mw"] for row in market.rows["forecasts"] if row["name"] == "ISO" and row.get("market") != "rtd"
        )
        span = {"start": "14:00", "end": "19:00"}
        market.add("conformance", area="ISO", mw=round(peak_mw / 2), reason="weather", market="dam", **span)
        mw = round(peak_mw / 2)
        costs = {"startup_cost": 20, "min_load_cost_per_h": 2 * mw, "start_time_min": 70}
        market.unit("STANDBY", mw, 400, node="A", pmin_mw=mw / 50, **costs).bid("STANDBY", "rcu", (mw, 0.05))
    if "high bids" in kinds:
        # Default bids well under the bids, so that an exposed resource is lowered.
        for row in market.rows["default_bids"]:
            row["price"] -= 15
    return kinds
