"""Every line of the ledger, recomputed from the markets' tables by the rules in docs/settlement.md."""

import polars as pl

from dame_models.day import MarketDay
from dame_models.verify.findings import Findings
from dame_models.verify.ledger import capacity, congestion, energy, ghg, offsets, penalties, recovery
from dame_models.verify.ledger.book import AuditBook
from dame_models.verify.ledger.comparison import CONTRACTS, compare
from dame_models.verify.ledger.corrections import check_corrected_prices, make_whole
from dame_models.verify.ledger.workings import check_workings
from dame_models.verify.tables import well_formed
from schemas.results.settlement import SETTLEMENT_TABLES


def check_ledger(day: MarketDay) -> Findings:
    grid = day.grid("rtd")
    faults = list(well_formed(day, "ledger", day.result("ledger"), grid, may_repeat=pl.col("charge").is_in(CONTRACTS)))
    for name in (table.name for table in SETTLEMENT_TABLES if table.name != "ledger"):
        faults += well_formed(day, name, day.result(name), grid)
    # The lines are recomputed on the corrected prices, so those must be right first.
    if faults := faults or list(check_corrected_prices(day)):
        yield from faults
        return
    book = AuditBook(day.as_revised())
    for post in (energy.day_ahead_energy, energy.rights, energy.trades, energy.real_time_energy, energy.ramp):
        post(book)
    ghg.payments(book)
    lost = capacity.lost_mw(book)
    capacity.payments(book, lost)
    terms = recovery.recovery_terms(book, lost)
    recovery.bid_cost_recovery(book, terms)
    for post in (
        make_whole,
        capacity.service_costs,
        capacity.two_tiers,
        penalties.scheduling_penalty,
        penalties.intertie_reversal,
        penalties.raaim,
    ):
        post(book)
    rents = congestion.limit_rents(book)
    offsets.day_ahead_offsets(book, rents)
    offsets.real_time_offsets(book, rents)
    yield from compare(book)
    yield from congestion.rents_are_published(book, rents)
    yield from check_workings(book, lost, terms)
