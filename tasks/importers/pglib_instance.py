"""The JSON format of pglib-uc, checked."""

from itertools import pairwise
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from tasks.importers.instances import MOST_HOURS, Amount, InstancePart, read_json


class Start(InstancePart):
    lag: Amount
    cost: Amount


class CostPoint(InstancePart):
    mw: Amount
    cost: float = Field(ge=-1e12, le=1e12)


class Thermal(InstancePart):
    """Ramps are MW per hour and times are hours."""

    name: str = ""
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Amount
    time_down_t0: Amount
    startup: list[Start]
    piecewise_production: list[CostPoint] = Field(min_length=1)

    @model_validator(mode="after")
    def _curve_spans_the_range(self) -> Self:
        mw = [point.mw for point in self.piecewise_production]
        if mw != sorted(mw) or abs(mw[0] - self.power_output_minimum) + abs(mw[-1] - self.power_output_maximum) > 1e-3:
            raise ValueError("piecewise_production must rise from power_output_minimum to power_output_maximum")
        if any(a.lag >= b.lag for a, b in pairwise(self.startup)):
            raise ValueError("the lags of startup must rise")
        return self


class Renewable(InstancePart):
    name: str = ""
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(InstancePart):
    time_periods: int = Field(ge=1, le=MOST_HOURS)
    demand: list[Amount]
    reserves: list[Amount] = Field(default=[])
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = Field(default={})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        series = {"demand": self.demand} | ({"reserves": self.reserves} if self.reserves else {})
        for name, unit in self.renewable_generators.items():
            series[f"{name}'s power_output_minimum"] = unit.power_output_minimum
            series[f"{name}'s power_output_maximum"] = unit.power_output_maximum
            if name in self.thermal_generators:
                raise ValueError(f"{name} is both a thermal and a renewable generator")
            if any(low > high for low, high in zip(unit.power_output_minimum, unit.power_output_maximum, strict=False)):
                raise ValueError(f"{name}'s power_output_minimum is above its maximum")
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} time_periods")
        return self

    def unknown_keys(self) -> list[str]:
        parts = [self, *self.thermal_generators.values(), *self.renewable_generators.values()]
        return sorted({key for part in parts for key in part.model_extra or {}})


def read_instance(path: Path) -> Instance:
    return read_json(path, Instance, "pglib-uc")
