"""The part of a comparison's page that says who gains."""

from collections.abc import Mapping, Sequence
from datetime import date

from markupsafe import Markup

from tasks.showing.compare import findings
from tasks.showing.compare.gains import BY_AREA, Breakdown
from tasks.showing.compare.measures import signed_dollars
from tasks.showing.compare.side_by_side import Party, SideBySide, is_within
from tasks.showing.pages import Cell, Subtotal, chart, grid, note, table
from tasks.showing.pages.figures import bars, label

_MOST_BARS = 12
_MOST_ROWS = 250
_PALE = 0.35
_BAR_PX = 20
_REACH = 1.35
_REACH_AT_HALF_WIDTH = 1.8


def gains_parts(comparison: SideBySide, colours: Mapping[str, str]) -> list[Markup]:
    breakdowns = comparison.breakdowns()
    role_changes = [note(sentence, "warning") for sentence in findings.role_changes(comparison)]
    if not breakdowns:
        return [note(findings.NOT_SETTLED), *role_changes]
    charts = {breakdown: _chart(comparison, breakdown, parties, colours) for breakdown, parties in breakdowns.items()}
    how_to_read = note(
        "A bar to the right is a gain: a lower net cost, or a higher margin. "
        "A pale bar is smaller than the commitment gap."
    )
    return [
        *(note(sentence, "lead") for sentence in findings.verdicts(comparison)),
        *([how_to_read] if any(charts.values()) else []),
        charts.pop(BY_AREA),
        *role_changes,
        grid(filter(None, charts.values())),
        gains_table(comparison),
        note(
            "Net cost is the bid cost of what was delivered, plus what was paid to the market, less what it paid out. "
            "A margin is a resource's revenue less that bid cost. Financial positions are virtual bids, congestion "
            "revenue rights and trades, which belong to no area."
        ),
    ]


def gains_table(comparison: SideBySide, only: date | None = None) -> Markup:
    gaps = comparison.gaps(only)
    rows: list[Sequence[Cell]] = []
    for breakdown, parties in comparison.breakdowns(only).items():
        rows.append([breakdown.title])
        rows += [findings.party_cells(party, gaps) for party in findings.most_moved(parties, _MOST_ROWS)]
        closing = [
            findings.party_cells(party, gaps) for party in findings.closing_rows(comparison, breakdown, parties, only)
        ]
        rows += [*map(Subtotal, closing[:1]), *closing[1:]]
    return table(["", *comparison.headings], rows, most_rows=len(rows)) if rows else Markup()


def _chart(
    comparison: SideBySide, breakdown: Breakdown, parties: Sequence[Party], colours: Mapping[str, str]
) -> Markup:
    """A bar for each party and later variant. There is no chart if nothing differs."""
    first, *others = comparison.outcomes
    shown = findings.most_moved(parties, _MOST_BARS)
    gains = {
        variant: [breakdown.gain_sign * party.differences[at] for party in shown] for at, variant in enumerate(others)
    }
    if not any(abs(gain) >= 0.5 for each in gains.values() for gain in each):
        return Markup()
    names = [findings.name_of(party) for party in shown]
    drawn = bars(names, {variant: (each, colours[variant]) for variant, each in gains.items()}, "$")
    for trace, (variant, each), gap in zip(drawn["data"], gains.items(), comparison.gaps(), strict=True):
        trace["name"] = label(variant)
        trace["marker"]["opacity"] = [_PALE if is_within(gain, gap) else 1 for gain in each]
        trace["text"] = list(map(signed_dollars, each))
        trace |= {"textposition": "outside", "cliponaxis": False}
    # The same room on both sides of zero, and enough for the labels.
    reach = (_REACH if breakdown == BY_AREA else _REACH_AT_HALF_WIDTH) * max(
        abs(gain) for each in gains.values() for gain in each
    )
    drawn["layout"]["xaxis"] |= {"range": [-reach, reach], "title": {"text": "Gain, $", "font": {"size": 12}}}
    height = 100 + len(shown) * (10 + _BAR_PX * len(others))
    drawn["layout"] |= {"barmode": "group", "showlegend": True, "height": height}
    return chart(f"Gain by {breakdown.by}, against {first}", drawn)
