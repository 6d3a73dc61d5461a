"""What must hold in and across a case's typed tables."""

from schemas.case import fill_defaults
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.case.checks.corrections import check_corrections
from tasks.case.checks.curves import check_curves
from tasks.case.checks.declared import check_declared
from tasks.case.checks.demand_curves import check_demand_curves, warn_of_demand_curves
from tasks.case.checks.ghg import check_ghg_bids, warn_of_ghg
from tasks.case.checks.lateness import warn_of_lateness
from tasks.case.checks.mitigation import (
    check_mitigation_node,
    warn_of_blind_reference,
    warn_of_idle_real_time_mitigation,
)
from tasks.case.checks.names import check_names, check_places
from tasks.case.checks.network import check_network
from tasks.case.checks.plants import check_plants
from tasks.case.checks.resources import check_resources
from tasks.case.checks.review import Review, in_order
from tasks.case.checks.spans import check_spans
from tasks.case.checks.unused import warn_of_unused
from tasks.case.checks.updates import check_updates, warn_of_idle_plant_updates, warn_of_late_plant_rows
from tasks.case.faults import Faults


def review_tables(frames: Frames, settings: Settings, doubtful: set[str], faults: Faults) -> Review:
    """Run every check that needs no date, on conformed frames that carry their origin."""
    frames = {name: check_declared(frames[name], table, faults) for name, table in INPUTS.items()}
    frames = fill_defaults(frames)
    review = Review({name: in_order(frames[name], INPUTS[name]) for name in INPUTS}, settings, doubtful, faults)
    for name, table in INPUTS.items():
        if table.timed:
            check_spans(review[name], table, faults)
    for check in (
        check_names,
        check_places,
        check_resources,
        check_updates,
        check_plants,
        check_curves,
        check_demand_curves,
        check_ghg_bids,
        check_corrections,
        check_mitigation_node,
        warn_of_idle_real_time_mitigation,
    ):
        check(review)
    return find_warnings(review)


def find_warnings(review: Review) -> Review:
    """The checks that can give warnings."""
    check_network(review)
    warn_of_unused(review)
    warn_of_demand_curves(review)
    warn_of_ghg(review)
    warn_of_blind_reference(review)
    warn_of_lateness(review)
    warn_of_late_plant_rows(review)
    warn_of_idle_plant_updates(review)
    return review
