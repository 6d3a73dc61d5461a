"""The JSON format of UnitCommitment.jl, checked. One set of models reads its versions from 2020 to 0.5."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, model_validator
from pydantic.fields import FieldInfo

from tasks.importers.instances import MOST_HOURS, Amount, InstancePart, Value


class _TimeSeries(list[Any]):
    """Marks the lists whose length must be that of the horizon."""


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _lower(given: Any) -> Any:
    return given.lower() if isinstance(given, str) else given


Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Series = Annotated[list[Value], Field(min_length=1), BeforeValidator(_as_list), AfterValidator(_TimeSeries)]
"""A value for each time step, or one for them all."""


def _key(*names: str, **options: Any) -> Any:
    return Field(validation_alias=AliasChoices(*names), **options)


def _file_key(field: FieldInfo) -> str:
    assert isinstance(field.validation_alias, AliasChoices)
    return str(field.validation_alias.choices[0])


class _Part(InstancePart):
    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, given: Any) -> Any:
        return {key: value for key, value in given.items() if value is not None} if isinstance(given, dict) else given

    def series(self) -> Iterator[tuple[str, list[Any]]]:
        """Each time series, by its key in the file."""
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            for each in [value, *value] if type(value) is list else [value]:
                if isinstance(each, _TimeSeries):
                    yield _file_key(field), each


class Parameters(_Part):
    version: Any = _key("Version", default=None)
    horizon_h: Amount | None = _key("Time horizon (h)", "Time (h)", default=None)
    horizon_min: Amount | None = _key("Time horizon (min)", default=None)
    step_min: int = _key("Time step (min)", default=60, ge=1)
    balance_penalty: Series[Number] = _key("Power balance penalty ($/MW)", default=[1000.0])
    base_mva: float = _key("Base MVA", default=100.0, gt=0)
    scenario_name: Any = _key("Scenario name", default=None)

    @property
    def minutes(self) -> int:
        return round(self.horizon_min or 60 * (self.horizon_h or 0))

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if (self.horizon_h is None) == (self.horizon_min is None):
            raise ValueError("give one of Time horizon (h) and Time horizon (min)")
        if 60 % self.step_min:
            raise ValueError(f"Time step (min) is {self.step_min}, which does not divide 60")
        if not 0 < self.minutes <= 60 * MOST_HOURS or self.minutes % self.step_min:
            raise ValueError(f"the time horizon must be a whole number of time steps, up to {MOST_HOURS} hours")
        return self


class Bus(_Part):
    load_mw: Series[Number] = _key("Load (MW)")


class Located(_Part):
    bus: str = _key("Bus")


class Generator(Located):
    """A thermal unit, as all were in 2020, or a profiled one. Costs and ramps are per time step."""

    type: Annotated[Literal["thermal", "profiled"], BeforeValidator(_lower)] = _key("Type", default="thermal")
    curve_mw: list[Series[Amount]] = _key("Production cost curve (MW)", default=[])
    curve_cost: list[Series[Number]] = _key("Production cost curve ($)", default=[])
    startup_costs: list[Amount] = _key("Startup costs ($)", default=[0.0])
    startup_delays_h: list[Amount] = _key("Startup delays (h)", default=[1.0])
    shutdown_cost: Amount | None = _key("Shutdown cost ($)", default=None)
    min_up_h: Amount = _key("Minimum uptime (h)", default=1.0)
    min_down_h: Amount = _key("Minimum downtime (h)", default=1.0)
    ramp_up_mw: Amount | None = _key("Ramp up limit (MW)", default=None)
    ramp_down_mw: Amount | None = _key("Ramp down limit (MW)", default=None)
    startup_mw: Amount | None = _key("Startup limit (MW)", default=None)
    shutdown_mw: Amount | None = _key("Shutdown limit (MW)", default=None)
    initial_status_h: Number | None = _key("Initial status (h)", default=None)
    initial_mw: Number | None = _key("Initial power (MW)", default=None)
    must_run: Series[bool] = _key("Must run?", default=[False])
    status: Series[bool | None] = _key("Commitment status", default=[None])
    reserves: list[str] = _key("Reserve eligibility", default=[])
    provides_spin: Series[bool] = _key("Provides spinning reserves?", default=[True])
    cost: Series[Number] = _key("Cost ($/MW)", default=[0.0])
    min_mw: Series[Amount] = _key("Minimum power (MW)", default=[0.0])
    max_mw: Series[Amount] = _key("Maximum power (MW)", default=[0.0])

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.type == "profiled":
            if not {"cost", "max_mw"} <= self.model_fields_set:
                raise ValueError("a profiled unit needs Cost ($/MW) and Maximum power (MW)")
            return self
        if not self.curve_mw or len(self.curve_mw) != len(self.curve_cost):
            raise ValueError("a thermal unit needs Production cost curve (MW) and ($), with as many points in each")
        if len(self.startup_costs) != len(self.startup_delays_h):
            raise ValueError("Startup costs ($) and Startup delays (h) differ in length")
        if any(a >= b for a, b in pairwise(self.startup_delays_h)):
            raise ValueError("Startup delays (h) must rise")
        if self.initial_status_h == 0:
            raise ValueError("Initial status (h) is 0, which says neither on nor off")
        return self


class Storage(Located):
    min_mwh: Series[Amount] = _key("Minimum level (MWh)", default=[0.0])
    max_mwh: Series[Amount] = _key("Maximum level (MWh)")
    simultaneous: Series[bool] = _key("Allow simultaneous charging and discharging", default=[True])
    charge_cost: Series[Number] = _key("Charge cost ($/MW)")
    discharge_cost: Series[Number] = _key("Discharge cost ($/MW)")
    charge_efficiency: Series[Efficiency] = _key("Charge efficiency", default=[1.0])
    discharge_efficiency: Series[Efficiency] = _key("Discharge efficiency", default=[1.0])
    loss_factor: Series[Share] = _key("Loss factor", default=[0.0])
    min_charge_mw: Series[Amount] = _key("Minimum charge rate (MW)", default=[0.0])
    max_charge_mw: Series[Amount] = _key("Maximum charge rate (MW)")
    min_discharge_mw: Series[Amount] = _key("Minimum discharge rate (MW)", default=[0.0])
    max_discharge_mw: Series[Amount] = _key("Maximum discharge rate (MW)")
    initial_mwh: Amount = _key("Initial level (MWh)", default=0.0)
    last_min_mwh: Amount | None = _key("Last period minimum level (MWh)", default=None)
    last_max_mwh: Amount | None = _key("Last period maximum level (MWh)", default=None)


class PriceSensitiveLoad(Located):
    revenue: Series[Number] = _key("Revenue ($/MW)")
    demand_mw: Series[Amount] = _key("Demand (MW)")


class Line(_Part):
    source: str = _key("Source bus")
    target: str = _key("Target bus")
    susceptance: Number | None = _key("Susceptance (S)", default=None)
    reactance_ohms: Any = _key("Reactance (ohms)", default=None)
    """The source's own flows ignore it too."""
    reactance_pu: Number | None = _key("Reactance (p.u.)", default=None)
    resistance_pu: Number = _key("Resistance (p.u.)", default=0.0)
    tap_ratio: float = _key("Tap ratio (p.u.)", default=1.0, gt=0)
    shift_rad: Number = _key("Phase shift (rad)", default=0.0)
    normal_mw: Series[Amount] | None = _key("Normal flow limit (MW)", "Normal flow limit (MVA)", default=None)
    emergency_mw: Series[Amount] | None = _key("Emergency flow limit (MW)", "Emergency flow limit (MVA)", default=None)
    penalty: Series[Number] = _key("Flow limit penalty ($/MW)", default=[5000.0])

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        if not (self.susceptance or self.reactance_pu):
            raise ValueError("needs a Susceptance (S), or a Reactance (p.u.), that is not zero")
        if self.source == self.target:
            raise ValueError(f"begins and ends at {self.source}")
        return self


class Reserve(_Part):
    type: Annotated[Literal["spinning", "flexiramp", "non-spinning"], BeforeValidator(_lower)] = _key("Type")
    amount_mw: Series[Amount] = _key("Amount (MW)")
    penalty: Series[Number] = _key("Shortfall penalty ($/MW)", default=[-1.0])


class Contingency(_Part):
    lines: list[str] = _key("Affected lines", "Affected branches", default=[])
    generators: list[str] = _key("Affected generators", "Affected units", default=[])


UNNAMED_RESERVE = "Spinning (MW)"
"""The one reserve of the 2020 format, which every unit may provide unless it says otherwise."""


class UcjlInstance(_Part):
    parameters: Parameters = _key("Parameters")
    buses: dict[str, Bus] = _key("Buses", min_length=1)
    generators: dict[str, Generator] = _key("Generators", min_length=1)
    storage: dict[str, Storage] = _key("Storage units", default={})
    loads: dict[str, PriceSensitiveLoad] = _key("Price-sensitive loads", default={})
    lines: dict[str, Line] = _key("Transmission lines", "Branches", default={})
    reserves: dict[str, Reserve] = _key("Reserves", default={})
    contingencies: dict[str, Contingency] = _key("Contingencies", default={})
    source: Any = _key("SOURCE", default=None)

    @property
    def steps(self) -> int:
        return self.parameters.minutes // self.parameters.step_min

    @model_validator(mode="before")
    @classmethod
    def _name_the_reserve(cls, given: Any) -> Any:
        reserves = given.get("Reserves") if isinstance(given, dict) else None
        if isinstance(reserves, dict) and UNNAMED_RESERVE in reserves:
            named = {"Type": "spinning", "Amount (MW)": reserves[UNNAMED_RESERVE]}
            return given | {"Reserves": reserves | {UNNAMED_RESERVE: named}}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for place, part in self._parts():
            for key, values in part.series():
                if len(values) > 1 and len(values) != self.steps:
                    raise ValueError(f"{place}, {key}: has {len(values)} values for {self.steps} time steps")
            for key, names, known in self._references(part):
                if missing := [name for name in names if name not in known]:
                    raise ValueError(f"{place}, {key}: {missing[0]} is not in the file")
            if isinstance(part, Generator):
                rising = part.curve_mw if part.type == "thermal" else [part.min_mw, part.max_mw]
                if any(
                    a > b + 1e-9 for pair in pairwise(map(self.each_step, rising)) for a, b in zip(*pair, strict=True)
                ):
                    what = "Production cost curve (MW) falls" if part.curve_mw else "its minimum is above its maximum"
                    raise ValueError(f"{place}: {what}")
        return self

    def each_step(self, series: list[Value]) -> list[Value]:
        return series * self.steps if len(series) == 1 else series

    def unknown_keys(self) -> list[str]:
        parts = [self, *(part for _, part in self._parts())]
        return sorted({key for part in parts for key in part.model_extra or {}})

    def _parts(self) -> Iterator[tuple[str, _Part]]:
        yield "Parameters", self.parameters
        for name, field in type(self).model_fields.items():
            section = getattr(self, name)
            if name != "source" and isinstance(section, dict):
                if not all(key.strip() for key in section):
                    raise ValueError(f"{_file_key(field)}: a name is blank")
                yield from ((f"{_file_key(field)}, {key}", part) for key, part in section.items())

    def _references(self, part: _Part) -> Iterator[tuple[str, list[str], dict[str, Any]]]:
        if isinstance(part, Located):
            yield "Bus", [part.bus], self.buses
        if isinstance(part, Generator):
            yield "Reserve eligibility", part.reserves, self.reserves
        if isinstance(part, Line):
            yield "Source bus", [part.source], self.buses
            yield "Target bus", [part.target], self.buses
        if isinstance(part, Contingency):
            yield "Affected lines", part.lines, self.lines
            yield "Affected generators", part.generators, self.generators
