"""Small random markets that are valid but awkward, the same for the same seed. All of it is made up."""

import random
from datetime import date, timedelta

from schemas.vocabulary import CAPACITY_PRODUCTS, FIRMNESS, REQUIREMENT_PRODUCTS
from tests.markets import TRADE_DATE, Market
from tests.random_markets import DESIGNS

_KINDS = (*["generator"] * 5, "storage", "storage", "ver", "import", "export", "virtual_supply", "virtual_demand")
_EDGES = {
    "commitment_minutes": (15,),
    "lookahead_hours": (1, 5),
    "advisory_days": (1,),
    "pricing": ("fast_start", "convex_hull"),
    "losses": (True,),
    "limiter": ("legacy", "off"),
    "fmm_ancillary": ("afresh",),
    "contingency_reserve_share": (0.063, 1),
    "storage_backing_min": (0, 240),
    "imbalance_reserve_penalty_steps": (1,),
    "deployment_factor": (0, 1),
    "pivotal_suppliers": (1,),
    "stuc_notice_min": (0, 1000),
    "fmm_notice_min": (0, 1000),
    "reliability_penalty": (0,),
    "frp_up_penalty": (0,),
    "storage_target_penalty": (0,),
    "timezone": ("Asia/Kolkata", "UTC"),
}


def odd_market(seed, hours=(0, 3), **settings):
    """Bids, outages and forecasts change at random five-minute marks within `hours`."""
    return _Drawing(seed, hours, settings).market


class _Drawing:
    def __init__(self, seed, hours, settings):
        self.rng = rng = random.Random(seed)
        self.hours = hours
        drawn = {name: rng.choice(values) for name, values in _EDGES.items() if rng.random() < 0.15} | {
            "design": DESIGNS[seed % len(DESIGNS)],
            "interval_minutes": rng.choice((15, 60, 60)),
            "stuc_intervals": rng.choice((4, 8, 18)),
            "fmm_intervals": rng.choice((1, 2, 5)),
            "rtd_intervals": rng.choice((1, 2, 13)),
        }
        self.market = Market(rng.choice((TRADE_DATE, date(2026, 3, 8), date(2026, 11, 1))), **drawn | settings)
        self.nodes = dict(zip("ABCD"[: rng.randint(1, 4)], ("ISO", *rng.choices(("ISO", "X"), k=3)), strict=False))
        self.eim = rng.random() < 0.5
        self._network()
        for area in dict.fromkeys(self.nodes.values()):
            self._area(area)
        for number in range(rng.randint(0, 6)):
            self._resource(f"R{number}", rng.choice(_KINDS))
        for product in REQUIREMENT_PRODUCTS:
            if rng.random() < 0.3:
                region = rng.choice((None, None, "ISO", "NORTH"))
                self.market.require(product, rng.choice((0, 5, 30)), region=region, **self.span(rng.random() < 0.5))

    def span(self, bounded=True, markets=(None, None, "dam", "rt", "fmm", "rtd")):
        """Real-time rows begin on any five minutes; half of all rows begin on the hour."""
        rng = self.rng
        if not bounded:
            return {}
        step = rng.choice((5, 15, 60))
        start = rng.randrange(60 * self.hours[0], 60 * self.hours[1], step)
        ends = (start, start + step * rng.choice((1, 2, 5, 30)))
        start, end = (self.market.time("00:00") + timedelta(minutes=minute) for minute in ends)
        return {"start": start, "end": end} | ({"market": rng.choice(markets)} if markets else {})

    def some(self, share, **choices):
        return {name: self.rng.choice(values) for name, values in choices.items() if self.rng.random() < share}

    def _network(self):
        market, rng, names = self.market, self.rng, list(self.nodes)
        for node, area in self.nodes.items():
            zone = "NORTH" if node == "A" else None
            market.node(node, area=area, zone=zone, lap=f"LAP_{area}", load_share=rng.choice((0, 1, 3)) + (node == "A"))
        for number in range(rng.randint(0, 2 * len(names) - 2)):
            branch, limit_mw = f"B{number}", rng.choice((None, 10, 40, 80))
            columns = self.some(0.2, kind=("dc",), phase_shift_deg=(-2, 1), resistance_pu=(0.02,))
            if "kind" in columns:
                columns, limit_mw = {"kind": "dc"}, limit_mw or 25
            market.line(*rng.sample(names, 2), limit_mw, rng.choice((0.1, 0.1, 0.25)), branch, **columns)
            if rng.random() < 0.25:
                market.add("outages", name=branch, available_mw=rng.choice((0, 0, 5)), **self.span())
            if rng.random() < 0.25:
                market.add("contingencies", contingency=f"C{number}", branch=branch, corrective=rng.random() < 0.5)
            if rng.random() < 0.15:
                market.add("interfaces", interface=f"I{number}", branch=branch, min_mw=rng.choice((-30, 5)), max_mw=30)

    def _area(self, area):
        market, rng = self.market, self.rng
        market.add("areas", area=area, role="iso" if area == "ISO" else "eim" if self.eim else "edam")
        mw = rng.choice((0, 30, 80, 150))
        market.load(mw, rng.choice((None, None, 45)), f"L_{area}", rng.choice((mw, mw, 60)), area, node=f"LAP_{area}")
        if rng.random() < 0.5:
            market.bid(f"L_{area}", "energy", (rng.choice((0, 40, 200)), None), **self.span(markets=("dam",)))
        for scope in rng.sample(("dam", "rt", "rtd", "fmm"), 2):
            market.forecast(area, rng.choice((0, 20, 100, 300)), **self.span(markets=(scope,)))
        if rng.random() < 0.4:
            market.add("conformance", area=area, mw=rng.choice((-200, -20, 20, 200)), reason="ace", **self.span())
        if rng.random() < 0.4:
            market.add("transfer_limits", area=area, import_mw=rng.choice((0, 20)), export_mw=rng.choice((None, 0, 20)))
        if area == "X" and self.eim and rng.random() < 0.4:
            market.add("base_transfers", area=area, import_mw=rng.choice((-20, 20)))

    def _resource(self, name, kind):
        market, rng, pmax_mw = self.market, self.rng, self.rng.choice((20, 60, 100))
        node, physical = rng.choice(list(self.nodes)), not kind.startswith("virtual")
        columns = self._limits(kind, pmax_mw) if physical else {}
        market.unit(name, pmax_mw, kind=kind, node=node, **columns)
        pmin_mw = columns.get("pmin_mw", 0)
        for span in (self.span(rng.random() < 0.15), *[self.span()] * (rng.random() < 0.5)):
            market.bid(name, "energy", *self._curve(pmin_mw, pmax_mw, kind in ("export", "virtual_demand")), **span)
        if not physical:
            return
        for product in CAPACITY_PRODUCTS:
            if rng.random() < 0.35:
                own = product in ("reg_up", "reg_down", "spin", "non_spin") and rng.random() < 0.2
                step = (rng.choice((5, 50)), None if own else rng.choice((0, 2, 2, 90)))
                market.bid(name, product, step, **self.span(rng.random() < 0.3))
        if kind == "ver":
            market.forecast(name, rng.choice((0, 15, 100))).forecast(name, rng.choice((0, 50)), **self.span())
        if rng.random() < 0.3:
            market.add("outages", name=name, available_mw=rng.choice((0, 0, 5, 15)), **self.span())
        if rng.random() < 0.15:
            mw = rng.choice((0, pmin_mw, pmax_mw / 2, pmax_mw))
            market.add("exceptional_dispatch", resource=name, mw=mw, reason="test", **self.span(markets=(None,)))
        if rng.random() < 0.5 and kind != "export":
            market.add("default_bids", resource=name, product="energy", mw=pmax_mw, price=25)
        if self.eim and self.nodes[node] == "X" and rng.random() < 0.4:
            schedule = {"mw": rng.choice((pmin_mw, pmax_mw)), **self.some(0.3, reg_up_mw=(5,), reg_down_mw=(5,))}
            market.add("base_schedules", resource=name, **schedule, **self.span(rng.random() < 0.5, markets=()))

    def _limits(self, kind, pmax_mw):
        rng = self.rng
        columns = self.some(0.6, ramp_mw_per_min=(0.1, 0.5, 2)) | self.some(
            0.15, ramp_down_mw_per_min=(0.2, 5), daily_limit_mwh=(0, 50, 900), capacity_multiplier=(0.5,)
        )
        if kind == "storage":
            sizes = {"pmin_mw": -rng.choice((10, pmax_mw)), "energy_mwh": (most_mwh := rng.choice((5, 80)))}
            losses = self.some(0.5, charge_efficiency=(0.9,), discharge_efficiency=(0.8,))
            return columns | sizes | losses | self.some(0.4, initial_mwh=(0, most_mwh), initial_mw=(-10, 0, 20))
        if kind in ("import", "export"):
            columns |= self.some(0.5, hourly_block=(True,), firmness=FIRMNESS if kind == "import" else ("firm",))
        if kind == "generator" or rng.random() < 0.15:
            pmin_mw = rng.choice((0, 10, 10, pmax_mw))
            columns |= {"pmin_mw": pmin_mw} | self.some(0.15, must_run=(True,), hourly_block=(True,))
            columns |= self.some(
                0.4,
                min_up_min=(20, 60, 200),
                min_down_min=(20, 60, 200),
                start_time_min=(5, 30, 90, 300),
                startup_cost=(10, 500),
                shutdown_cost=(50,),
                min_load_cost_per_h=(100, 900),
                startup_mw=(pmin_mw,),
                shutdown_mw=(pmin_mw,),
            )
            on = {"initial_mw": rng.choice((pmin_mw, pmax_mw)), "initial_status_min": rng.choice((10, 500))}
            columns |= rng.choice(({}, on, on, {"initial_mw": 0, "initial_status_min": -10}))
        return columns

    def _curve(self, pmin_mw, pmax_mw, demand):
        rng = self.rng
        levels = sorted({pmin_mw + (pmax_mw - pmin_mw) * share for share in rng.sample((0.25, 0.5, 1, 1, 1), 2)})
        steps = sorted(rng.choices((-150, 0, 20, 20, 35, 60, 1000), k=len(levels)), reverse=demand)
        return zip(levels, [None, *steps[1:]] if rng.random() < 0.2 else steps, strict=True)
