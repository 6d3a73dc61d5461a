"""A comparison in the terminal."""

import textwrap
from collections.abc import Sequence

from tasks.showing.compare import findings
from tasks.showing.compare.side_by_side import SideBySide, cells_of
from tasks.wording import printable

_MOST_PARTIES = 25
_PROSE_WIDTH = 110


def comparison_text(comparison: SideBySide) -> str:
    """The measures, then who gains, and last what to make of it."""
    tables = [[["", *comparison.headings], *map(cells_of, comparison.measures())]]
    breakdowns, gaps = comparison.breakdowns(), comparison.gaps()
    for breakdown, parties in breakdowns.items():
        shown = [
            *findings.most_moved(parties, _MOST_PARTIES),
            *findings.closing_rows(comparison, breakdown, parties, None),
        ]
        tables.append(
            [[breakdown.title, *comparison.headings], *(findings.party_cells(party, gaps) for party in shown)]
        )
    said = findings.verdicts(comparison) if breakdowns else [findings.NOT_SETTLED]
    said += findings.role_changes(comparison) + findings.cautions(comparison)
    prose = "\n".join(textwrap.fill(printable(sentence), _PROSE_WIDTH) for sentence in said)
    return "\n\n".join(filter(None, [*_aligned(tables), prose]))


def _aligned(tables: Sequence[Sequence[Sequence[str]]]) -> list[str]:
    """All tables have the same columns, so they share their widths."""
    safe = [[list(map(printable, cells)) for cells in table] for table in tables]
    widths = [max(map(len, column)) for column in zip(*(cells for table in safe for cells in table), strict=True)]
    return [
        "\n".join("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in table)
        for table in safe
    ]
