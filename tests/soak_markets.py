"""Small, realistic markets for the soak run, the same for the same seed. All of it is made up.

A market is drawn with a peak load of 1,000 MW in its main area, and is then scaled to its size.
"""

import math
import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from tests.drawn_cycles import MULTI_STAGE_KIND, make_multi_stage
from tests.drawn_market_power import MARKET_POWER_KINDS, add_market_power_rules
from tests.drawn_plants import PLANT_KINDS, add_plant_rules
from tests.drawn_scarcity import SCARCITY_KINDS, add_scarcity_rules
from tests.markets import SHORT_HORIZONS, Market
from tests.random_markets import DESIGNS, SERVICES

PRICING_MODES = ("lmp", "fast_start", "convex_hull")
PEAKS_MW = {"a few MW": 5, "a town": 100, "a utility": 1_000, "a state": 20_000, "100 GW": 100_000}
KINDS = (
    *DESIGNS,
    *PRICING_MODES,
    *PEAKS_MW,
    "unit outage",
    "derate",
    "derate below the minimum",
    "line outage",
    "line derate",
    "contingency",
    "dc tie",
    "dc line beside ac",
    "island",
    "eim area",
    "derived base schedule",
    "submitted base schedule",
    "edam area",
    "losses",
    "negative prices",
    "scarcity",
    "exceptional dispatch",
    "second day",
    "short day",
    "long day",
    "longer horizons",
    *MARKET_POWER_KINDS,
    *PLANT_KINDS,
    *SCARCITY_KINDS,
    MULTI_STAGE_KIND,
)
"""All that a seed may draw."""

_PEAK_MW = 1_000
_CLOCK_CHANGES = {"short day": date(2026, 3, 8), "long day": date(2026, 11, 1)}
_LONGER_HORIZONS = {"stuc_intervals": 10, "fmm_intervals": 4, "rtd_intervals": 7}
_SCALED_COSTS = ("startup_cost", "shutdown_cost", "min_load_cost_per_h", "cost")
# By technology: pmin as a share of pmax, ramp as a share a minute, $/MWh, and minimum run and notice in minutes.
_THERMAL = {
    "steam": (0.4, 0.01, 22, 480, 360),
    "combined_cycle": (0.35, 0.025, 32, 240, 120),
    "turbine": (0.25, 0.1, 65, 60, 10),
}


@dataclass
class SoakCase:
    """A market, the consecutive trade dates to run it on, and which of `KINDS` it has."""

    seed: int
    market: Market
    dates: list[date]
    kinds: set[str] = field(default_factory=set)

    def run(self, through="settlement"):
        """Each date's verified results, in memory."""
        outcomes = []
        for _ in self.dates:
            outcomes.append(self.market.run(through, after=outcomes[-1] if outcomes else None))
        return outcomes


def soak_case(seed, **settings):
    """Seeds take the designs and pricing modes in turn. `settings` override what is drawn."""
    return _Draw(seed, settings).case


class _Draw:
    def __init__(self, seed, settings):
        self.rng = rng = random.Random(f"soak {seed}")
        design = DESIGNS[seed % len(DESIGNS)]
        pricing = PRICING_MODES[seed % len(PRICING_MODES)]
        size = rng.choice(list(PEAKS_MW))
        self.kinds = {design, pricing, size}
        dates = self._dates()
        self.hours = range(24 * len(dates))
        short = SHORT_HORIZONS | {"fmm_intervals": rng.choice((1, 2)), "rtd_intervals": rng.choice((1, 2, 3))}
        drawn = {
            "design": design,
            "pricing": pricing,
            "interval_minutes": rng.choice((15, 60, 60)),
            "lookahead_hours": rng.choice((0, 0, 0, 4)),
            "losses": self._has("losses", 0.2),
            "limiter": rng.choice(("enhanced", "legacy", "off")),
            "fmm_ancillary": rng.choice(("incremental", "incremental", "afresh")),
            **(_LONGER_HORIZONS if self._has("longer horizons", 0.1) else short),
        }
        self.market = Market(dates[0], **drawn | settings)
        self.thermal = []
        self._main_area()
        if rng.random() < 0.6:
            self._neighbour()
        if self._has("island", 0.35):
            self._island()
        self._traders()
        self._mishaps()
        self.kinds |= add_plant_rules(self.market, random.Random(f"plants {seed}"), len(self.hours), chance=0.25)
        self.kinds |= add_market_power_rules(self.market, random.Random(f"market power {seed}"), 0.4, settings)
        self._multi_stage(random.Random(f"multi-stage {seed}"))
        self.kinds |= add_scarcity_rules(self.market, seed, chance=0.35)
        _scale(self.market, PEAKS_MW[size] / _PEAK_MW)
        self.case = SoakCase(seed, self.market, dates, self.kinds)

    def _has(self, kind, chance):
        drawn = self.rng.random() < chance
        if drawn:
            self.kinds.add(kind)
        return drawn

    def _multi_stage(self, rng):
        """The combined cycles, and now and then the peaker, which real time can start."""
        if rng.random() < 0.4:
            self.kinds.add(MULTI_STAGE_KIND)
            for name, _, _ in self.thermal:
                if name.endswith("CYCLE") or (name == "PEAKER" and rng.random() < 0.4):
                    make_multi_stage(self.market, rng, name)

    def _dates(self):
        count = 2 if self._has("second day", 0.2) else 1
        first = date(2026, 4, 1) + timedelta(days=self.rng.randrange(200))
        if self.rng.random() < 0.25:
            kind = self.rng.choice(list(_CLOCK_CHANGES))
            self.kinds.add(kind)
            first = _CLOCK_CHANGES[kind] - timedelta(days=self.rng.randrange(count))
        return [first + timedelta(days=later) for later in range(count)]

    def _hourly(self):
        """Each hour of the day with its span. The first and last are open, and one that the clock skips is left out."""
        for hour in self.hours:
            start = self.market.time(f"{hour}:00") if hour else None
            end = self.market.time(f"{hour + 1}:00") if hour < self.hours[-1] else None
            if start != end:
                yield hour % 24, {"start": start, "end": end}

    def _spell(self, longest_min=360):
        """A span that begins and ends at any minute."""
        start = self.market.time("00:00") + timedelta(minutes=self.rng.randrange(60 * len(self.hours) - 60))
        return {"start": start, "end": start + timedelta(minutes=self.rng.randint(3, longest_min))}

    def _line(self, ends, limit_mw, **columns):
        self.market.line(
            *ends,
            limit_mw,
            round(self.rng.uniform(0.02, 0.1), 3),
            resistance_pu=round(self.rng.uniform(0.001, 0.005), 4),
            emergency_limit_mw=1.4 * limit_mw,
            **columns,
        )

    def _main_area(self):
        market, rng = self.market, self.rng
        market.add("areas", area="ISO")
        for node, share in zip("ABC", (1, rng.randint(2, 4), rng.randint(2, 4)), strict=True):
            market.node(node, area="ISO", lap="LAP", load_share=share, zone="SOUTH" if node == "C" else None)
        for ends in ("AB", "BC", "CA"):
            self._line(ends, rng.randint(180, 450))
        if self._has("dc line beside ac", 0.15):
            self._line("AC", rng.randint(30, 100), kind="dc", branch="LINK")
        if self._has("contingency", 0.25):
            market.add("contingencies", contingency="lose_AB", branch="AB", corrective=rng.random() < 0.4)
        self._load("ISO", "LAP", _PEAK_MW)
        self._thermal("STEAM", "A", 350, "steam", must_run=rng.random() < 0.3)
        self._thermal("CYCLE", "B", 400, "combined_cycle")
        self._thermal("PEAKER", "C", 300, "turbine")
        limit_mwh = rng.choice((None, 1500, 3500))
        self._flexible("HYDRO", rng.choice("BC"), 280, daily_limit_mwh=limit_mwh, technology="hydro")
        self._renewable(rng.choice(("wind", "solar")))
        if rng.random() < 0.6:
            self._battery()
        for product in (*SERVICES, "iru", "ird", "fru", "frd"):
            if rng.random() < 0.7:
                market.require(product, rng.randint(10, 40))
        if rng.random() < 0.3:
            market.require("spin", rng.randint(5, 15), region="SOUTH")

    def _neighbour(self):
        """An area whose cheap plant lies behind its own line, tied to the main area at one node or both."""
        market, rng = self.market, self.rng
        eim = rng.random() < 0.7
        self.kinds.add("eim area" if eim else "edam area")
        market.add("areas", area="EAST", role="eim" if eim else "edam")
        market.node("D", area="EAST", load_share=1).node("E", area="EAST", load_share=0)
        self._line("ED", rng.randint(90, 250))
        for ends in ("CD", "BE")[: rng.randint(1, 2)]:
            self._line(ends, rng.randint(100, 250))
        if rng.random() < 0.6:
            market.add("transfer_limits", area="EAST", import_mw=rng.randint(30, 150), export_mw=rng.randint(30, 150))
        load_mw = self._load("EAST", "D", 250, bids=not eim)
        self._thermal("EAST_CYCLE", "E", 180, "combined_cycle")
        self._flexible("EAST_HYDRO", "D", 300, technology="hydro")
        market.require("reg_up", 6, region="EAST").require("reg_down", 6, region="EAST")
        if not eim:
            return
        import_mw = rng.choice((0, 0, 20, -20))
        market.add("base_transfers", area="EAST", import_mw=import_mw)
        if self._has("submitted base schedule", 0.4):
            for mw, (_, span) in zip(load_mw, self._hourly(), strict=True):
                market.add("base_schedules", resource="EAST_HYDRO", mw=mw - import_mw, reg_up_mw=6, **span)
        else:
            self.kinds.add("derived base schedule")

    def _island(self):
        """A node that no AC line reaches, as an area of its own or as part of the main one."""
        market, rng = self.market, self.rng
        if rng.random() < 0.6:
            market.add("areas", area="ISLE", role="edam").node("F", area="ISLE", load_share=1)
            self._load("ISLE", "F", 100)
        else:
            market.node("F", area="ISO", lap="LAP", load_share=0.5)
        self._flexible("ISLE_DIESEL", "F", 150)
        if self._has("dc tie", 0.75):
            self._line("BF", rng.randint(20, 120), kind="dc")
            market.add("crrs", crr="TIE", sc="fund", source="B", sink="F", mw=15)

    def _load(self, area, node, peak_mw, bids=True):
        """Returns the day-ahead forecast by hour."""
        market, rng, name = self.market, self.rng, f"LOAD_{area}"
        market.add("resources", resource=name, kind="load", node=node, sc=f"utility_{area}")
        forecast = []
        for hour, span in self._hourly():
            mw = round(peak_mw * (0.78 + 0.2 * math.cos((hour - 17) * math.pi / 12)) * rng.uniform(0.98, 1.02), 1)
            forecast.append(mw)
            actual_mw = mw * rng.uniform(0.97, 1.03)
            market.forecast(area, mw, market="dam", **span).forecast(area, actual_mw, market="rt", **span)
            market.add("meters", resource=name, mw=actual_mw * rng.uniform(0.99, 1.01), **self._within_dates(span))
            if bids:
                market.bid(name, "energy", (0.9 * mw, None), (mw * rng.uniform(0.95, 1.05), 150), **span)
        return forecast

    def _within_dates(self, span):
        return {
            "start": span["start"] or self.market.time("00:00"),
            "end": span["end"] or self.market.time(f"{len(self.hours)}:00"),
        }

    def _thermal(self, name, node, pmax_mw, technology, **columns):
        rng = self.rng
        least, ramp, price, min_up_min, start_time_min = _THERMAL[technology]
        pmin_mw = least * pmax_mw
        price = round(price * rng.uniform(0.8, 1.2), 2)
        if rng.random() < 0.5:
            columns["startup_mw"] = pmin_mw * rng.uniform(1, 1.5)
            columns["shutdown_mw"] = pmin_mw * rng.uniform(1, 1.5)
        if technology != "turbine" and rng.random() < 0.8:
            columns["initial_mw"] = pmax_mw * rng.uniform(0.5, 0.8)
        self.market.unit(
            name,
            pmax_mw,
            node=node,
            sc=f"owner_{technology}",
            technology=technology,
            pmin_mw=pmin_mw,
            ramp_mw_per_min=ramp * pmax_mw,
            min_up_min=min_up_min,
            min_down_min=min_up_min // 2,
            start_time_min=start_time_min,
            startup_cost=pmax_mw * rng.randint(5, 40),
            min_load_cost_per_h=1.15 * price * pmin_mw,
            ra_mw=0.9 * pmax_mw,
            capacity_multiplier=rng.choice((None, None, 0.9, 0)),
            **columns,
        )
        self._offers(name, pmax_mw, price)
        self.thermal.append((name, pmin_mw, pmax_mw))

    def _flexible(self, name, node, pmax_mw, **columns):
        self.market.unit(name, pmax_mw, node=node, ramp_mw_per_min=0.08 * pmax_mw, **columns)
        self._offers(name, pmax_mw, round(self.rng.uniform(25, 60), 2))

    def _offers(self, name, pmax_mw, price):
        market, rng = self.market, self.rng
        market.bid(name, "energy", (0.7 * pmax_mw, price), (pmax_mw, round(price * rng.uniform(1.05, 1.4), 2)))
        market.add("default_bids", resource=name, product="energy", mw=pmax_mw, price=price)
        for product in (*SERVICES, "iru", "ird", "rcu", "rcd", "corrective"):
            if rng.random() < 0.75:
                market.bid(name, product, (pmax_mw * rng.uniform(0.1, 0.4), round(rng.uniform(0.5, 10), 2)))

    def _renewable(self, technology):
        """With negative prices, it bids below zero and has more than the lines from its node can carry."""
        market, rng = self.market, self.rng
        glut = self._has("negative prices", 0.35)
        pmax_mw = 1_100 if glut else 200
        price = -rng.randint(5, 40) if glut else 0
        market.unit("GREEN", pmax_mw, price, "ver", node="A", technology=technology)
        wind = rng.uniform(0.7, 0.9)
        for hour, span in self._hourly():
            wind = min(max(wind + rng.uniform(-0.12, 0.1), 0), 0.95)
            share = wind if technology == "wind" else 0.95 * max(math.sin((hour - 6) * math.pi / 13), 0)
            market.forecast("GREEN", pmax_mw * share, market="dam", **span)
            market.forecast("GREEN", pmax_mw * share * rng.uniform(0.9, 1.05), market="rt", **span)

    def _battery(self):
        store = {"pmin_mw": -60, "energy_mwh": 240, "charge_efficiency": self.rng.choice((1, 0.88))}
        self.market.unit("BATTERY", 60, kind="storage", node=self.rng.choice("ABC"), **store)
        self.market.bid("BATTERY", "energy", (0, 24), (60, 42)).bid("BATTERY", "reg_up", (20, 2))

    def _traders(self):
        market, rng = self.market, self.rng
        if rng.random() < 0.5:
            terms = {"firmness": rng.choice(("firm", "non_firm")), "hourly_block": rng.random() < 0.5}
            market.unit("IMPORT", 100, rng.randint(25, 50), "import", node="C", sc="trader", **terms)
        if rng.random() < 0.3:
            market.unit("EXPORT", 50, rng.randint(25, 50), "export", node="B", sc="trader")
        if rng.random() < 0.4:
            kind = rng.choice(("virtual_supply", "virtual_demand"))
            market.unit("VIRTUAL", 40, rng.randint(25, 50), kind, node=rng.choice(("A", "LAP")), sc="fund")
        market.add("crrs", crr="R", sc="fund", source="A", sink="LAP", mw=80, kind=rng.choice(("obligation", "option")))

    def _mishaps(self):
        market, rng = self.market, self.rng
        units = rng.sample(self.thermal, 3)
        for kind, (name, pmin_mw, pmax_mw) in zip(
            ("unit outage", "derate", "derate below the minimum"), units, strict=True
        ):
            if self._has(kind, 0.35):
                left_mw = {"unit outage": 0, "derate": rng.uniform(pmin_mw, pmax_mw)}.get(kind, rng.uniform(1, pmin_mw))
                market.add("outages", name=name, available_mw=left_mw, market=rng.choice((None, "rt")), **self._spell())
        lines = rng.sample(market.rows["branches"], 2)
        for kind, line in zip(("line outage", "line derate"), lines, strict=True):
            if self._has(kind, 0.3):
                left_mw = line["limit_mw"] * rng.uniform(0.3, 0.9) if kind == "line derate" else 0
                known_in = rng.choice((None, "rt"))
                market.add("outages", name=line["branch"], available_mw=left_mw, market=known_in, **self._spell())
        if self._has("scarcity", 0.25):
            market.add(
                "conformance", area="ISO", mw=rng.randint(200, 700), reason="ace", market="rt", **self._spell(45)
            )
        if self._has("exceptional dispatch", 0.15):
            name, pmin_mw, pmax_mw = rng.choice(self.thermal)
            mw = rng.uniform(pmin_mw, pmax_mw)
            market.add("exceptional_dispatch", resource=name, mw=mw, reason="voltage", **self._spell(120))


def _scale(market, factor):
    """Multiply every quantity and lump sum. Resistances fall in step, which keeps the share of power lost."""
    for rows in market.rows.values():
        for row in rows:
            for column, value in row.items():
                if value is None:
                    continue
                if {"mw", "mwh"} & set(column.split("_")) or column in _SCALED_COSTS:
                    row[column] = round(value * factor, 4)
                elif column == "resistance_pu":
                    row[column] = value / factor
