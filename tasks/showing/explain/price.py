"""A price: its parts, the limits behind its congestion, and who or what set it."""

import numpy as np
import polars as pl

from dame_models.analysis.congestion import BindingLimit, binding_limits, same_island
from dame_models.day import MarketDay
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.market_rows import NODAL
from schemas.errors import InputError
from schemas.prices import LOCATIONAL_PARTS, PRICE_PARTS
from schemas.results.markets import PRICES
from schemas.vocabulary import IMBALANCE_RESERVE, RELIABILITY_CAPACITY
from tasks.showing.explain.correction import corrected, correction_of
from tasks.showing.explain.ghg import ghg_part
from tasks.showing.explain.knowledge import fall_back, late_news
from tasks.showing.explain.penalties import interventions
from tasks.showing.explain.phrases import flows_of, product_name, region_name
from tasks.showing.explain.setters import setters
from tasks.showing.explain.subject import in_market, interval_at, known
from tasks.wording import MARKET_NAMES, PRODUCT_NAMES, count, dollars, listed, mw

FOOTPRINT = "footprint"
_MOST_LIMITS = 12


def explain_price(
    day: MarketDay, market: str = "dam", product: str = "energy", location: str | None = None, at: str | None = None
) -> list[str]:
    """Without a location or a time, the highest price is taken."""
    run = Cleared(day, market)
    if product == "ghg":
        paid = "Greenhouse-gas attribution is paid minus the ghg part of the energy price."
        return [paid, *explain_price(day, market, "energy", location, at)]
    if product in RELIABILITY_CAPACITY:
        paid = f"{product} is paid {'minus ' * (product == 'rcd')}the price of {product_name('ren')}."
        return [paid, *explain_price(day, market, "ren", location, at)]
    shown = _chosen(Cleared(day.as_corrected(), market), known(product, PRODUCT_NAMES, "product"), location, at)
    row = run.rows("prices").filter(pl.col(key).eq_missing(shown[key]) for key in PRICES.key).row(0, named=True)
    interval = int(run.grid.index(pl.Series([row["interval_start"]]))[0])
    unit = "/MWh" if product in ("energy", "ren") else "/MW per hour"
    where = f"at {row['location']}" if product in NODAL else f"for {region_name(run, row['location'])}"
    said = [
        f"The {product_name(product)} price {where} {in_market(run, interval)}, is {dollars(shown['price'])}{unit}."
    ]
    if correction := correction_of(day, market, product, row["location"], row["interval_start"]):
        said.append(
            f"It was {corrected(day, correction)}. The change is in the energy component, and no award changed. "
            f"What follows explains the original price of {dollars(row['price'])}."
        )
    if fell_back := fall_back(run, interval):
        return said + fell_back
    if product in NODAL:
        index = run.footprint.locations.index(row["location"])
        said += _parts(row, binding_limits(run, product, index, interval), run)
        said += ghg_part(run, interval, row) if product == "energy" else []
        near = same_island(run, index, interval)
        areas = run.footprint.area_nodes @ run.footprint.spread[:, [index]].toarray()[:, 0] > 0
    else:
        near, areas = run.fleet.in_region[run.footprint.regions.index(row["location"])], ~run.footprint.eim
        if abs(row["congestion"]) >= 0.005:
            said.append(
                f"It is the footprint's {dollars(row['energy'])}, and {dollars(row['congestion'])} for regional needs."
            )
    said += _requirements(run, product, interval)
    actions, penalised = interventions(run, product, interval, areas)
    return [*said, *actions, *setters(run, product, interval, row["price"], near, penalised), *late_news(run, interval)]


def _chosen(run: Cleared, product: str, location: str | None, at: str | None) -> dict:
    rows = run.rows("prices").filter(pl.col("product") == product)
    if rows.is_empty():
        priced = listed(run.rows("prices")["product"].unique().sort().to_list())
        raise InputError(f"The {MARKET_NAMES[run.market]} market has no {product} price. It priced {priced}.")
    if location is not None:
        names = rows["location"].fill_null(FOOTPRINT)
        rows = rows.filter(names == known(location, names.unique(), f"{product} price at"))
    if at is not None:
        rows = rows.filter(pl.col("interval_start") == run.grid.at(interval_at(run, at)))
    if rows.is_empty():
        raise InputError(f"There is no {product} price there at {at}")
    return rows.sort(-pl.col("price").round(4), "interval_start", "location").row(0, named=True)


def _parts(row: dict, limits: list[BindingLimit], run: Cleared) -> list[str]:
    base = "at the load-weighted reference" if row["product"] in ("energy", "ren") else "for the whole footprint"
    parts = [f"{dollars(row['energy'])} {base}"]
    shown = [name for name in LOCATIONAL_PARTS if name != "ghg" or row[name]]
    parts += [f"{dollars(row[name])} of {PRICE_PARTS[name].cause}" for name in shown]
    said = [f"Its parts are {listed(parts)}."]
    if row["product"] == "corrective":
        return [*said, "It is what one MW of redispatch here is worth, summed over the corrective contingencies."]
    if not limits:
        said[0] += " No line or transfer limit binds in it."
    else:
        said.append(
            f"{count(len(limits), 'limit')} {'binds' if len(limits) == 1 else 'bind'}. A shift factor is the flow "
            "that one MW supplied here, and taken out at the reference, adds in the limit's direction. "
            "Each limit adds minus its shadow price times that:"
        )
    said += [f"- {_limit(run, limit)}" for limit in limits[:_MOST_LIMITS]]
    if rest := limits[_MOST_LIMITS:]:
        said.append(f"- {len(rest):,} more add {dollars(sum(limit.effect for limit in rest))} in all.")
    left = row["congestion"] - sum(limit.effect for limit in limits)
    if abs(left) >= 0.005 and row["product"] == "energy" and not run.day_ahead and run.settings.deliverable_ramp:
        said.append(
            f"{dollars(left)} of the congestion is that of the fru less the frd price, which this one includes."
        )
    elif abs(left) >= 0.005:
        said.append(f"{dollars(left)} of the congestion comes from reserve requirements of a region, not from flows.")
    return said


def _limit(run: Cleared, limit: BindingLimit) -> str:
    flow = mw(abs(limit.flow_mw))
    if limit.kind == "transfer":
        way = "import" if limit.side > 0 else "export"
        net = way if abs(limit.flow_mw) < 0.005 else "import" if limit.flow_mw > 0 else "export"
        what = f"Area {limit.name} is at its {way} limit, with a net {net} of {flow}"
    elif limit.kind == "interface":
        what = (
            f"Interface {limit.name} is at its {'upper' if limit.side > 0 else 'lower'} limit, with {mw(limit.flow_mw)}"
        )
    else:
        branch = run.lines.branches.index(limit.name)
        start, end = (
            run.footprint.nodes[node] for node in np.array([run.lines.start, run.lines.end])[:: limit.side, branch]
        )
        what = f"{'DC line' if limit.kind == 'dc' else 'Line'} {limit.name} carries {flow} from {start} to {end}"
    what += flows_of(limit.scenario, limit.contingency)
    price = f"shadow price {dollars(limit.shadow_price)}"
    if limit.kind == "dc" and abs(limit.shift_factor) < 5e-5:
        return f"{what}: {price}, the gap in value between its ends. A MW from here reaches the reference without it."
    effect = f"{'adds' if limit.effect >= 0 else 'takes off'} {dollars(abs(limit.effect))}"
    return f"{what}: {price}, shift factor {limit.shift_factor:z.4f}, so it {effect}."


def _requirements(run: Cleared, product: str, interval: int) -> list[str]:
    if product == "ren":
        parts = run.forecast_mw, run.injection[run.fleet.physical], run.award("rcu"), run.award("rcd")
        forecast, energy, up, down = (mw(part[:, interval].sum()) for part in parts)
        return [
            f"Reliability schedules must cover a forecast of {forecast}. "
            f"Physical energy gives {energy}, rcu adds {up} and rcd takes off {down}."
        ]
    if product not in run.required:
        return []
    required, held = run.required[product][:, interval], run.fleet.in_region @ run.award(product)[:, interval]
    needs = [
        f"{region_name(run, run.footprint.regions[region])} requires {mw(required[region])} and has {mw(held[region])}"
        for region in np.flatnonzero(required)
    ]
    better = " Better services may fill the rest." * (product in UP_SERVICES[1:] and bool((held < required).any()))
    said = f"Of {product}, {'; '.join(needs)}.{better}" if needs else f"No {product} is required."
    if product in IMBALANCE_RESERVE and run.settings.traits.has_two_rows:
        gap = "falls short of" if product == "iru" else "exceeds"
        said = said if needs else f"No {product} is required for uncertainty."
        said += f" Under {run.settings.design} it must also cover whatever scheduled energy {gap} the forecast by."
    return [said]
