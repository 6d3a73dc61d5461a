"""What a comparison says of who gains, in the cells and sentences that the terminal and the page share."""

from collections.abc import Sequence
from datetime import date

from tasks.showing.compare.gains import BY_AREA, Breakdown
from tasks.showing.compare.measures import Measure
from tasks.showing.compare.side_by_side import Party, SideBySide, is_within
from tasks.wording import dollars, listed

NO_AREA = "Financial positions"
NOT_SETTLED = (
    "Who gains is worked out from the ledger, so it is shown only for a comparison that is run through settlement."
)

_MARK = "~"
_DOLLARS = Measure.in_dollars("")
_MOST_AREAS_NAMED = 6


def name_of(party: Party) -> str:
    return NO_AREA if party.name is None else party.name


def party_cells(party: Party, gaps: Sequence[float]) -> list[str]:
    """What stands under the comparison's headings. A difference that is smaller than the commitment gap is marked."""
    shown = zip(_DOLLARS.differences(party.amounts), party.differences, gaps, strict=True)
    marked = [
        f"{_MARK} {text}" if is_within(difference, gap) and text != "0" else text for text, difference, gap in shown
    ]
    return [name_of(party), *map(_DOLLARS.shown, party.amounts), *marked]


def summed(name: str, parties: Sequence[Party]) -> Party:
    return Party(name, [sum(amounts) for amounts in zip(*(party.amounts for party in parties), strict=True)])


def most_moved(parties: Sequence[Party], most: int) -> list[Party]:
    """At most so many rows: those that differ most between the variants, in their given order, and the rest as one."""
    if len(parties) <= most:
        return list(parties)
    ranked = sorted(parties, key=lambda party: -max(map(abs, party.differences or party.amounts)))
    rest = ranked[most - 1 :]
    kept = {party.name for party in ranked[: most - 1]}
    return [*(party for party in parties if party.name in kept), summed(f"{len(rest)} others", rest)]


def closing_rows(
    comparison: SideBySide, breakdown: Breakdown, parties: Sequence[Party], only: date | None
) -> list[Party]:
    """The total, and for areas whatever sets it apart from the production cost, which is that of the dispatch."""
    if not parties:
        return []
    total = summed("Total", parties)
    dispatched = [outcome.total(only)["production_cost"] for outcome in comparison.outcomes.values()]
    off_dispatch = [whole - part for whole, part in zip(total.amounts, dispatched, strict=True)]
    if breakdown != BY_AREA or max(map(abs, off_dispatch)) < 1:
        return [total]
    return [total, Party("Of that, output off dispatch", off_dispatch)]


def verdicts(comparison: SideBySide) -> list[str]:
    """For each later variant, the areas that gain or lose, and whether that stands above the commitment gap."""
    first, *others = comparison.outcomes
    parties = comparison.breakdowns().get(BY_AREA, ())
    areas = [party for party in parties if party.name is not None]
    positions = [party for party in parties if party.name is None]
    said = []
    for at, (variant, gap) in enumerate(zip(others, comparison.gaps(), strict=True) if areas else ()):
        moved = [(party.differences[at], party.name) for party in areas if abs(party.differences[at]) >= 0.5]
        largest = sorted(moved, key=lambda each: -abs(each[0]))[:_MOST_AREAS_NAMED]
        changes = [f"{name} {_outcome(cost, gap)}" for cost, name in sorted(largest)]
        if len(moved) > len(largest):
            changes.append("other areas' net costs change less")
        sentences = [f"With {variant} in place of {first}, {listed(changes) or 'no area gains or loses'}."]
        if largest and gap >= 0.5 and not any(is_within(cost, gap) for cost, _ in largest):
            sentences.append(f"Each amount stands above the commitment gap of {dollars(gap, 0)}.")
        sentences += [
            f"{NO_AREA}, such as virtual bids, {_outcome(party.differences[at], gap, ('gain', 'lose'))}."
            for party in positions
            if abs(party.differences[at]) >= 0.5
        ]
        said.append(" ".join(sentences))
    return said


def _outcome(extra_cost: float, gap: float, verbs: tuple[str, str] = ("gains", "loses")) -> str:
    gains, loses = verbs
    said = f"{loses if extra_cost > 0 else gains} {dollars(abs(extra_cost), 0)}"
    return f"{said} (within the gap)" if is_within(extra_cost, gap) else said


def role_changes(comparison: SideBySide) -> list[str]:
    """A warning if some area is `eim` under one variant and not under another."""
    each = [outcome.eim_areas for outcome in comparison.outcomes.values()]
    changed = sorted(set.union(*each) - set.intersection(*each))
    if not changed:
        return []
    day_ahead = f"The day-ahead costs count {listed(changed)} only outside the eim role, so they are not like for like."
    if not comparison.breakdowns():
        return [day_ahead]
    return [
        f"The market does not settle base schedules, so in the eim role the units of {listed(changed)} are not paid "
        "for theirs, nor are the loads charged. That moves what load pays and the figures by coordinator and "
        f"technology, but not those by area. {day_ahead}"
    ]


def cautions(comparison: SideBySide, marked: bool = True) -> list[str]:
    """Which differences are smaller than the commitment gap. `marked` says that they stand beside `party_cells`."""
    first, *others = comparison.outcomes
    gaps = comparison.gaps()
    # The first such measure is that of the last market that was run.
    measure, costs = next(row for row in comparison.measures() if row[0].is_cost)
    said = [
        f"The {measure.name.lower()} of {variant} differs from that of {first} by {dollars(abs(cost - costs[0]), 0)}, "
        f"which is smaller than the commitment gap of {dollars(gap, 0)}."
        for variant, cost, gap in zip(others, costs[1:], gaps, strict=True)
        if is_within(cost - costs[0], gap)
    ]
    parties = [party for each in comparison.breakdowns().values() for party in each]
    if any(is_within(*pair) for party in parties for pair in zip(party.differences, gaps, strict=True)):
        which = f"A {_MARK} marks a difference that is" if marked else "Some gains or losses are"
        said.append(f"{which} smaller than the commitment gap.")
    return [*said, "Such a difference may be the solver's doing. A smaller mip_gap narrows the gap."] if said else []
