"""Time the settlement of an RTS-GMLC day with made-up meters, CRRs and trades. Exits with status 1 over 3 seconds.

python benchmarks/settlement.py [--db FILE]     # with a store that holds 2020-07-06, the day is not cleared again
"""

import argparse
import statistics
import sys
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from dame_models.arrays import to_frame
from dame_models.chain import run_stages
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.settlement import settle
from dame_models.verify import require_valid
from schemas.case import Case
from schemas.results.settlement import SETTLEMENT_TABLES
from tasks.importers.rts_gmlc import DEMO_DATE, rts_gmlc_case
from tasks.store import load_day

LIMIT_S = 3
REPEATS = 5
CRRS, TRADES = 200, 50
SETTLED = {table.name for table in SETTLEMENT_TABLES}


def with_made_up_inputs(day: MarketDay) -> MarketDay:
    """Five-minute meters with 2% noise for every resource, and contracts between random places and coordinators."""
    rng, grid, fleet = np.random.default_rng(0), day.grid("rtd"), day.fleet
    scheduled = published.schedule_mw(day).repeat(3, axis=1)
    mw = np.where(fleet.physical[:, None], published.award_mw(day, "rtd", "energy"), scheduled)
    meters = to_frame("resource", fleet.names, grid, mw=mw * rng.normal(1, 0.02, mw.shape))
    start = pl.col("interval_start")

    def drawn(names: list[str], count: int) -> list[str]:
        return rng.choice(names, count).tolist()

    places, coordinators = day.footprint.locations, sorted(set(fleet.frame["sc"]))
    crrs = {
        "crr": [f"crr_{n}" for n in range(CRRS)],
        "sc": drawn(coordinators, CRRS),
        "source": drawn(places, CRRS),
        "sink": drawn(places, CRRS),
        "mw": rng.uniform(1, 50, CRRS),
        "kind": drawn(["obligation", "option"], CRRS),
    }
    trades = {
        "trade": [f"trade_{n}" for n in range(TRADES)],
        "seller": drawn(coordinators[::2], TRADES),
        "buyer": drawn(coordinators[1::2], TRADES),
        "location": drawn(places, TRADES),
        "mw": rng.uniform(1, 50, TRADES),
    }
    made_up = {
        "meters": meters.with_columns(start=start, end=start + timedelta(minutes=grid.minutes)),
        "crrs": pl.DataFrame(crrs),
        "trades": pl.DataFrame(trades),
    }
    return replace(day, case=Case.from_frames(day.settings, {**day.case.tables, **made_up}))


def measure(cleared: MarketDay) -> float:
    """The median time of `settle`. The ledger it gives must pass the independent check."""
    day, seconds, cpu_began = with_made_up_inputs(cleared), [], time.process_time()
    for _ in range(REPEATS):
        began = time.perf_counter()
        frames = settle(replace(day))
        seconds.append(time.perf_counter() - began)
    median, cpu, ledger = statistics.median(seconds), (time.process_time() - cpu_began) / REPEATS, frames["ledger"]
    print(f"{day.case['meters'].height:,} meter readings, {CRRS} CRRs and {TRADES} trades")
    print(f"{ledger.height:,} lines of {ledger['charge'].n_unique()} charges, summing to {ledger['amount'].sum()}")
    print(f"Median of {REPEATS}: {median:.2f} s (slowest {max(seconds):.2f} s; {cpu:.2f} s of CPU each)")
    require_valid(day.after(frames), "settlement")
    return median


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--db", type=Path, help="a store to take the cleared day from")
    db = parser.parse_args().db
    if db:
        day = load_day(db, DEMO_DATE)
        day = replace(day, results={n: rows for n, rows in day.results.items() if n not in SETTLED})
    else:
        day = run_stages(MarketDay(rts_gmlc_case(DEMO_DATE, DEMO_DATE), DEMO_DATE), "real_time")
    return int(measure(day) > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
