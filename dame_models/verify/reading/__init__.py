"""The market and the checks read a case through the same code, so a fault in that code would fool both.

Here the case's rows are read again, plainly and with none of that code, and the two readings are compared.
"""

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.reading.bids import bids_match_rows
from dame_models.verify.reading.configurations import configurations_match_rows, configured_bids_match_rows
from dame_models.verify.reading.groups import group_limits_match_rows
from dame_models.verify.reading.standing import fleet_matches_rows, footprint_matches_rows
from dame_models.verify.reading.timed import series_match_rows
from dame_models.verify.reading.updates import updates_match_rows


def case_is_read_rightly(run: Cleared) -> Findings:
    # RTD is checked with FMM, and has the same resources and nodes.
    if run.market != "rtd":
        yield from updates_match_rows(run)
        yield from fleet_matches_rows(run.case, run.fleet, run.footprint)
        yield from configurations_match_rows(run.case, run.fleet)
        yield from footprint_matches_rows(run.case, run.footprint)
    yield from series_match_rows(run)
    yield from group_limits_match_rows(run)
    yield from bids_match_rows(run)
    yield from configured_bids_match_rows(run)
