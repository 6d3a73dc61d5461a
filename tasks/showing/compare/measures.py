"""The rows of a comparison, each worked out from the totals of its days."""

from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from operator import itemgetter
from typing import NamedTuple

from dame_models.analysis.totals import Totals

# For each stage, a total that a day has if and only if it ran that stage.
_SIGN_OF_STAGE = {
    "day_ahead": "hours",
    "sufficiency": "failed_tests",
    "real_time": "rtd_price_h",
    "settlement": "load_paid",
}


class Measure(NamedTuple):
    """`value` needs the totals of the stage `needs`. One that is `charted` gets a chart.

    One that `is_cost` is a production cost, whose differences are held against the commitment gap.
    """

    name: str
    unit: str
    value: Callable[[Totals], float]
    charted: bool = False
    needs: str = "day_ahead"
    is_cost: bool = False

    @staticmethod
    def in_dollars(name: str) -> "Measure":
        """For amounts that come with their values."""
        return Measure(name, "$", itemgetter(name))

    def can_be_had_from(self, totals: Totals) -> bool:
        return _SIGN_OF_STAGE[self.needs] in totals

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    @property
    def places(self) -> int:
        return {"$/MWh": 2, "MWh": 1, "%": 2, "s": 1}.get(self.unit, 0)

    def shown(self, value: float) -> str:
        return f"{value:z,.{self.places}f}"

    def differences(self, values: Sequence[float]) -> list[str]:
        """Each later value less the first, as they are shown. Dollars are rounded last, as in the charts."""
        if self.unit == "$":
            return [signed_dollars(value - values[0]) or "0" for value in values[1:]]
        first, *others = (round(value, self.places) for value in values)
        return [f"{value - first:+,.{self.places}f}" if value != first else self.shown(0) for value in others]


def whole_dollars(amount: float) -> int:
    """From the nearest cent, with halves rounded away from zero as the ledger does."""
    return int(Decimal(f"{amount:.2f}").to_integral_value(ROUND_HALF_UP))


def signed_dollars(amount: float) -> str:
    """Nothing for an amount that rounds to no dollars."""
    return f"{whole:+,}" if (whole := whole_dollars(amount)) else ""


def _total(name: str, unit: str, key: str, charted: bool = False) -> Measure:
    return Measure(name, unit, itemgetter(key), charted)


def _cost(name: str, key: str) -> Measure:
    return Measure(name, "$", itemgetter(key), charted=True, is_cost=True)


def _mean(name: str, key: str, over: str = "hours") -> Measure:
    return Measure(name, "$/MWh", lambda totals: totals[key] / totals[over] if totals[over] else 0.0)


def _from(stage: str, *measures: Measure) -> tuple[Measure, ...]:
    return tuple(measure._replace(needs=stage) for measure in measures)


MEASURES = {
    "Money": (
        *_from("real_time", _cost("Production cost", "production_cost")),
        *_from(
            "settlement",
            _total("Load pays", "$", "load_paid", charted=True),
            _mean("Load pays", "market_load_paid", "market_load_mwh"),
            _total("Uplift", "$", "uplift", charted=True),
            _total("Reserve cost", "$", "reserve_cost", charted=True),
            _total("Ancillary services", "$", "ancillary_cost"),
            _total("Imbalance reserve", "$", "imbalance_reserve_cost"),
            _total("Reliability capacity", "$", "reliability_capacity_cost"),
            _total("Flexible ramp", "$", "flexible_ramp_cost"),
            _total("Virtual bidders' profit", "$", "virtual_profit"),
        ),
    ),
    "Prices": (
        _mean("Day-ahead energy price", "dam_price_h"),
        _mean("Day-ahead price to load", "dam_load_cost", "dam_load_mwh"),
        *_from(
            "real_time",
            _mean("15-minute price", "fmm_price_h"),
            _mean("5-minute price", "rtd_price_h"),
            Measure(
                "Spread, 5-minute less day-ahead",
                "$/MWh",
                lambda t: (t["rtd_price_h"] - t["dam_price_h"]) / t["hours"],
                True,
            ),
            _mean("Mean absolute spread", "spread_size_h"),
            _total("5-minute price spikes", "", "spikes", charted=True),
        ),
    ),
    "Real time": _from(
        "real_time",
        _total("Power shortfall", "MWh", "short_mwh", charted=True),
        _total("Power surplus", "MWh", "surplus_mwh"),
        _total("Flexible ramp shortfall", "MWh", "ramp_short_mwh"),
        _total("Ancillary service shortfall", "MWh", "ancillary_short_mwh"),
        _total("Limiter triggers", "", "limiter_triggers"),
        _total("VER curtailment", "MWh", "curtailed_mwh"),
        _total("Unit starts", "", "starts"),
        _total("Time to solve real time", "s", "real_time_solve_s"),
    ),
    "Sufficiency": (
        *_from(
            "sufficiency",
            _total("Failed sufficiency tests", "", "failed_tests"),
            _total("Failed tests of flows, which are advice", "", "failed_flow_tests"),
        ),
        *_from("real_time", _total("Transfer freezes", "", "freezes")),
    ),
    "Day-ahead": (
        _cost("Day-ahead production cost", "dam_production_cost"),
        _total("Day-ahead cost to load", "$", "dam_load_cost"),
        _total("Day-ahead reserve cost", "$", "dam_reserve_cost"),
        _total("Day-ahead reserve shortfall", "MWh", "dam_reserve_short_mwh"),
        Measure("Commitment gap", "%", lambda totals: 100 * totals["dam_gap_h"] / totals["hours"]),
        _total("Commitment gap", "$", "dam_gap"),
        _total("Time to solve day-ahead", "s", "dam_solve_s"),
    ),
}
