"""Owners' limits and dated data, drawn onto a market that already has its resources. All of it is made up."""

from datetime import timedelta

PLANT_KINDS = (
    "group limit",
    "shared connection",
    "resource update",
    "energy budget",
    "budget minimum",
    "storage rules",
    "slow dispatch",
)


def add_plant_rules(market, rng, hours, chance):
    """Each of `PLANT_KINDS` with that chance, over a run of so many hours. Returns those that were drawn."""
    plants = _Plants(market, rng, hours)
    return {kind for kind in PLANT_KINDS if rng.random() < chance and getattr(plants, kind.replace(" ", "_"))()}


class _Plants:
    """Each method adds one kind of rule, and says whether the market had the resources for it."""

    def __init__(self, market, rng, hours):
        self.market, self.rng, self.hours = market, rng, hours
        self.groups = 0

    def group_limit(self):
        """It may lie below what its members must run at, and real time may learn of a tighter one."""
        name, most_mw = self._group(self._neighbours())
        limits = {
            "min_mw": self.rng.choice((None, None, 0.15 * most_mw)),
            "max_mw": self.rng.uniform(0.4, 0.8) * most_mw,
        }
        self.market.add("group_limits", group_name=name, **limits)
        if self.rng.random() < 0.5:
            start = self._moment()
            span = {"start": start, "end": start + timedelta(minutes=self.rng.randint(20, 300))}
            known_at = start - timedelta(minutes=self.rng.choice((0, 90)))
            self.market.add("group_limits", group_name=name, max_mw=0.25 * most_mw, known_at=known_at, **span)
        return True

    def shared_connection(self):
        members = [*self._of_kind("ver")[:1], *self._of_kind("storage")[:1]]
        name, most_mw = self._group(members, weights=(1,))
        self.market.add("group_limits", group_name=name, min_mw=self.rng.choice((None, 0)), max_mw=0.5 * most_mw)
        return True

    def resource_update(self):
        """Costs follow the gas price, and one unit is out of service on the first day."""
        rng, plain = self.rng, self._of_kind("generator")
        for unit in (each for each in plain if each.get("startup_cost")):
            costs = {name: unit[name] * rng.uniform(0.7, 1.5) for name in ("startup_cost", "min_load_cost_per_h")}
            self.market.add(
                "resource_updates", resource=unit["resource"], start=rng.choice(("00:00", "24:00")), **costs
            )
        unit = rng.choice(plain)
        pmax_mw = rng.choice((0, 0.8 * unit["pmax_mw"]))
        self.market.add("resource_updates", resource=unit["resource"], pmax_mw=pmax_mw, start="-24:00", end="24:00")
        return True

    def energy_budget(self):
        name, most_mw = self._budgeted()
        span, hours = self._span()
        self.market.add("energy_budgets", name=name, max_mwh=self.rng.uniform(0.15, 0.5) * most_mw * hours, **span)
        return True

    def budget_minimum(self):
        unit, (span, hours) = self.rng.choice(self._of_kind("generator")), self._span()
        most_mwh = min(unit["pmax_mw"], (unit.get("daily_limit_mwh") or 1e9) / 24) * hours
        least_mwh = self.rng.uniform(0.2, 0.6) * most_mwh
        # A group of its own keeps it apart from any other budget of that unit.
        name, _ = self._group([unit], weights=(1,))
        limits = {"min_mwh": least_mwh, "max_mwh": self.rng.choice((None, 1.2 * least_mwh))}
        self.market.add("energy_budgets", name=name, **limits, **span)
        return True

    def storage_rules(self):
        rng, stores = self.rng, self._of_kind("storage")
        for store in stores:
            store["min_mwh"] = rng.choice((0, 0.2, 0.5)) * store["energy_mwh"]
            store["self_discharge_per_day"] = rng.choice((0, 0.02, 0.3))
            for due_at in (self._moment(), self.market.time("24:00"))[: rng.randint(1, 2)]:
                target_mwh = rng.uniform(0.2, 1) * store["energy_mwh"]
                self.market.add("storage_targets", resource=store["resource"], due_at=due_at, min_mwh=target_mwh)
        return bool(stores)

    def slow_dispatch(self):
        for unit in self.rng.sample(self._of_kind("generator", "storage", "ver", "import"), 2):
            unit["dispatch_minutes"] = self.rng.choice((15, 15, 60))
        return True

    def _of_kind(self, *kinds):
        """Multi-stage generators are left out of the kinds, since their limits are their configurations'."""
        staged = {row["resource"] for row in self.market.rows.get("configurations", ())}
        return [row for row in self.market.rows["resources"] if row["kind"] in kinds and row["resource"] not in staged]

    def _neighbours(self):
        """One or two generators of one area."""
        area = {row["node"]: row["area"] for row in self.market.rows["nodes"]}
        units = [row for row in self.market.rows["resources"] if row["kind"] == "generator"]
        home = area[self.rng.choice(units)["node"]]
        near = [row for row in units if area[row["node"]] == home]
        return self.rng.sample(near, min(len(near), 2))

    def _group(self, members, weights=(1, 1, 0.7, 1.4)):
        """Its name, and the most that its weighted sum can be."""
        self.groups += 1
        name, most_mw = f"GROUP_{self.groups}", 0
        for member in members:
            weight = self.rng.choice(weights)
            self.market.add("groups", group_name=name, resource=member["resource"], weight=weight)
            most_mw += weight * member["pmax_mw"]
        return name, most_mw

    def _budgeted(self):
        if self.rng.random() < 0.5:
            return self._group(self._neighbours())
        unit = self.rng.choice(self._of_kind("generator", "storage"))
        return unit["resource"], unit["pmax_mw"]

    def _moment(self):
        return self.market.time("00:00") + timedelta(minutes=self.rng.randrange(30, 60 * self.hours - 90))

    def _span(self):
        """It may have begun before the first day, and may end at any minute of the run or days after it."""
        start = self.market.time(self.rng.choice(("-30:00", "00:00", "00:00")))
        end = self.rng.choice((self._moment(), self.market.time(f"{self.hours}:00"), self.market.time("96:00")))
        return {"start": start, "end": end}, (end - start) / timedelta(hours=1)
