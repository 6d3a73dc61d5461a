"""Why mitigation lowered a bid, or left it alone."""

import polars as pl

from dame_models.verify.cleared import Cleared
from tasks.showing.explain.phrases import flows_of
from tasks.wording import dollars, figure, listed, mw

_MOST_LIMITS = 3


def lowered_bids(run: Cleared, resource: int, interval: int) -> list[str]:
    rows = run.rows("mitigations").filter(resource=run.fleet.names[resource], interval_start=run.grid.at(interval))
    said = []
    for (product,), steps in rows.partition_by("product", as_dict=True).items():
        for step in steps.iter_rows(named=True):
            whose = f" in configuration {step['configuration']}" if step["configuration"] else ""
            said.append(
                f"Mitigation lowered its {product} bid{whose} from {dollars(step['bid_price'])} to "
                f"{dollars(step['mitigated_price'])} between {figure(step['from_mw'])} and {mw(step['mw'])}, "
                "since it relieves a limit that too few suppliers can."
            )
        said += _failed_tests(run, str(product), interval, steps["competitive_price"][0])
    return said


def _failed_tests(run: Cleared, product: str, interval: int, competitive_price: float) -> list[str]:
    tester = run.of("fmm") if run.market == "rtd" else run
    start = tester.grid.at(interval * run.grid.minutes // tester.grid.minutes)
    failed = tester.rows("mitigation_tests").filter(~pl.col("competitive"), product=product, interval_start=start)
    if failed.is_empty():
        return []
    shown = failed.sort("shadow_price", descending=True, maintain_order=True).head(_MOST_LIMITS)
    limits = [
        f"{'the transfer limit of ' * (test['constraint_name'] == 'transfer_limit')}{test['location']}"
        + flows_of(test["scenario"], test["contingency"])
        + f" needed {mw(test['needed_mw'])} of counterflow and had {mw(test['residual_mw'])} left"
        for test in shown.iter_rows(named=True)
    ]
    more = f", and {failed.height - shown.height} more tests failed" if failed.height > shown.height else ""
    which = "The 15-minute market's run" if run.market == "rtd" else "The run"
    reference = run.settings.mitigation_node or "the load-weighted reference"
    return [
        f"{which} on submitted bids was tested without the {run.settings.pivotal_suppliers} largest coordinators: "
        f"{listed(limits)}{more}. Without that congestion, measured about {reference}, it would have earned "
        f"{dollars(competitive_price)}. A bid falls to that or to its default bid, whichever is higher."
    ]
