"""Clear CAISO's public day-ahead bids, and measure the error against its published energy price.

    python benchmarks/oasis.py BIDS.zip... PRICES.csv [--assumptions]

Each bid day is cleared and verified at 15 minutes. `--assumptions` then clears it hourly under one more assumption at
a time. Their figures come from elsewhere than the published prices, to which nothing is fitted.
"""

import argparse
import resource
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.case import Case
from schemas.trade_calendar import input_window
from tasks.case import read_case
from tasks.importers.oasis import import_oasis
from tasks.importers.published import price_pairs

# The contingency reserve in CAISO's Day-Ahead Market Enhancements proposal, as a share of load.
RESERVE_SHARE = 0.063
# The median over RTS-GMLC's combined cycles of the average heat rate at minimum load over the first incremental one.
MIN_LOAD_MARKUP = 1.22
# A round figure, to show how far the price moves with demand that the bids leave out, such as losses.
EXTRA_DEMAND_SHARE = 0.03
# Exports' share of the intertie MW that CAISO cleared for another day, 2019-10-10 (ENE_SLRS): 987 of 7,132.
EXPORT_SHARE = 0.138


def imported(sources: list[Path], **options: object) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        import_oasis(Path(folder), sources, **options)
        return read_case(Path(folder))


def bid_days(case: Case) -> list[date]:
    bids = case["bids"].join(case["resources"].filter(kind="generator"), on="resource", how="semi")
    return bids["start"].dt.convert_time_zone(case.settings.timezone).dt.date().unique().sort().to_list()


def with_settings(case: Case, **changes: object) -> Case:
    return replace(case, settings=case.settings.replace(**changes))


def with_more_demand(case: Case) -> Case:
    scaled = pl.col("mw") * (1 + EXTRA_DEMAND_SHARE)
    is_load = pl.col("resource").is_in(case["resources"].filter(kind="load")["resource"].implode())
    bids = case["bids"].with_columns(mw=pl.when(is_load).then(scaled).otherwise("mw"))
    return replace(case, tables={**case.tables, "bids": bids, "forecasts": case["forecasts"].with_columns(scaled)})


def with_self_scheduled_exports(case: Case) -> Case:
    """Self-schedules of the imports whose curves never rise, netted as if the usual share of them were exports."""
    rising = (
        case["bids"].group_by("resource", "product", "start").agg(pl.col("price").count()).filter(pl.col("price") > 1)
    )
    imports = case["resources"].filter(kind="import").join(rising, on="resource", how="anti")
    netted = pl.col("resource").is_in(imports["resource"].implode()) & pl.col("price").is_null()
    bids = case["bids"].with_columns(mw=pl.when(netted).then((1 - 2 * EXPORT_SHARE) * pl.col("mw")).otherwise("mw"))
    return replace(case, tables={**case.tables, "bids": bids})


def report(label: str, case: Case, trade_date: date) -> None:
    began, began_cpu = time.perf_counter(), time.process_time()
    day = run_stages(MarketDay(case.between(*input_window(trade_date, case.settings)), trade_date), "day_ahead")
    ours, theirs = price_pairs(day, "dam", "energy")
    errors = "no published price"
    if len(ours):
        errors = (
            f"ours ${ours.mean():.2f}, published ${theirs.mean():.2f} ({ours.mean() / theirs.mean() - 1:+.0%}), "
            f"mean absolute error ${np.abs(ours - theirs).mean():.2f}, "
            f"correlation {np.corrcoef(ours, theirs)[0, 1]:.2f}"
        )
    print(
        f"{trade_date} {label}: {errors}; {day.result('shortfalls').height} shortfalls; "
        f"{time.perf_counter() - began:.0f} s, {time.process_time() - began_cpu:.0f} CPU s, "
        f"peak so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MiB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sources", nargs="+", type=Path, help="public bid and price reports, or folders of them")
    parser.add_argument("--assumptions", action="store_true", help="also measure what each assumption is worth")
    arguments = parser.parse_args()
    case = imported(arguments.sources)
    cases = {"as imported, 15 minutes": case}
    if arguments.assumptions:
        hourly = {"interval_minutes": 60}
        marked_up = with_settings(
            imported(arguments.sources, min_load_markup=MIN_LOAD_MARKUP),
            **hourly,
            contingency_reserve_share=RESERVE_SHARE,
        )
        cases |= {
            "minimum load free": with_settings(imported(arguments.sources, min_load_markup=0), **hourly),
            "as imported": with_settings(case, **hourly),
            "+ contingency reserve": with_settings(case, **hourly, contingency_reserve_share=RESERVE_SHARE),
            "+ minimum load markup": marked_up,
            "+ extra demand": with_more_demand(marked_up),
            "+ some self-schedules are exports": with_self_scheduled_exports(with_more_demand(marked_up)),
            "undirected interties omitted": with_settings(
                imported(arguments.sources, undirected_interties="omit"), **hourly
            ),
        }
    for label, variant in cases.items():
        for trade_date in bid_days(case):
            report(label, variant, trade_date)


if __name__ == "__main__":
    main()
