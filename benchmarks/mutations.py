"""Spoil settled soak days at random, and count how many of the mutations verification catches."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable

from dame_models.day import MarketDay
from tests.dame_models.verify.mutations import mutations
from tests.soak_markets import soak_case

TARGET_SHARE = 0.99
_RELAXATIONS = ("power_balance_short", "power_balance_surplus", "line_limit", "transfer_limit", "self_schedule")


def mutate(days: Iterable[tuple[int, MarketDay]], per_day: int) -> float:
    """Print each miss, then a tally by kind, and return the share that was caught. `days` come with their seeds."""
    made, caught = Counter[str](), Counter[str]()
    for seed, day in days:
        relaxed = day.result("shortfalls")["constraint_name"].is_in(_RELAXATIONS).any()
        group = f"on days {'with' if relaxed else 'without'} a relaxed balance, limit or self-schedule"
        for mutation in mutations(day, seed, per_day):
            labels = (mutation.kind, group, "in all")
            made.update(labels)
            if mutation.caught_by():
                caught.update(labels)
            else:
                row = ", ".join(f"{name}={value}" for name, value in mutation.row.items())
                spoilt = f"{mutation.kind} by {mutation.step}"
                print(f"missed: seed {seed}, {day.settings.pricing}, {spoilt}: {row}", flush=True)
    for label in sorted(made, key=lambda label: (label == "in all", " " in label, label)):
        print(f"{caught[label]:>5} of {made[label]:>5} caught: {label}")
    return caught["in all"] / made["in all"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--days", type=int, default=25, help="how many days to clear, each from the next seed")
    parser.add_argument("--per-day", type=int, default=40, help="how many mutations to make of each")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.days)
    share = mutate(((seed, soak_case(seed).market.run().day) for seed in seeds), options.per_day)
    sys.exit(share < TARGET_SHARE)


if __name__ == "__main__":
    main()
