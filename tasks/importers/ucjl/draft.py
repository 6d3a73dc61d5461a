"""The case as it is being written, with the instance's time steps turned into the market's intervals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from schemas.vocabulary import DEFAULT_AREA
from tasks.importers.instances import Rows, free_name, runs
from tasks.importers.ucjl.instance import UcjlInstance


class CaseDraft:
    def __init__(self, instance: UcjlInstance) -> None:
        self.instance = instance
        self.step_min = instance.parameters.step_min
        self.steps_per_h = 60 // self.step_min
        """The source charges its costs once a step, so this turns them into costs per hour."""
        self.interval_min = 60 if self.step_min == 60 else 15
        self.intervals = -(-instance.parameters.minutes // self.interval_min)
        self.tables: dict[str, Rows] = defaultdict(list)
        self.left_out: Counter[tuple[str, str]] = Counter()
        self.renamed: list[str] = []
        self._taken = {DEFAULT_AREA, *instance.lines}

    def add_resource(self, name: str, kind: str, node: str, **columns: Any) -> str:
        """Returns its name in the case, where no two resources or branches may share one."""
        own = free_name(name, self._taken)
        self._taken.add(own)
        self.renamed += [f"{name} is {own}"] * (own != name)
        self.tables["resources"].append({"resource": own, "kind": kind, "node": node, **columns})
        return own

    def bid(
        self,
        resource: str,
        steps: Iterable[tuple[float, float | None]],
        span: dict[str, datetime],
        product: str = "energy",
    ) -> None:
        self.tables["bids"] += [
            {"resource": resource, "product": product, "mw": mw, "price": price, **span} for mw, price in steps
        ]

    def lose(self, what: str, noun: str, happened: object = True) -> None:
        """Count one more thing for which `what` could not be carried over."""
        if happened:
            self.left_out[what, noun] += 1

    def by_interval(self, series: Sequence[float]) -> list[float]:
        """The time-weighted mean in each interval. The last value fills an interval that the horizon ends within."""
        if len(series) == 1:
            return [float(series[0])] * self.intervals
        if self.step_min % self.interval_min == 0:
            return [float(value) for value in series for _ in range(self.step_min // self.interval_min)]
        by_minute = np.repeat(np.asarray(series, float), self.step_min)
        by_minute = np.pad(by_minute, (0, self.intervals * self.interval_min - len(by_minute)), mode="edge")
        return by_minute.reshape(self.intervals, -1).mean(axis=1).round(9).tolist()

    def runs(self, *series: Sequence[float]) -> list[tuple[tuple[float, ...], dict[str, datetime]]]:
        """Each span in which none of the series changes, with their values."""
        return runs(zip(*map(self.by_interval, series), strict=True), self.interval_min)
