"""The points of public energy bids turned into steps. A point's price holds from its MW up to the next point's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import isotonic_regression

Point = tuple[float, float]
"""MW and price."""


class Segment(NamedTuple):
    from_mw: float
    to_mw: float
    price: float


def is_one_curve(points: Sequence[Point], demand: bool = False) -> bool:
    """Whether the points, in MW order, have one price at each MW and never go the wrong way."""
    sign = -1 if demand else 1
    return all(a[0] < b[0] and sign * a[1] <= sign * b[1] for a, b in pairwise(sorted(set(points))))


def split_curves(points: Sequence[Point], demand: bool = False) -> list[list[Point]]:
    """The curves that share one resource and span, such as the configurations of a multi-stage plant.

    Nothing labels them. In file order each mostly lies together and closes by repeating its last price; a piece that
    does not close is joined to the nearest that it makes one curve with, by preference a closed one.
    """
    if is_one_curve(points, demand):
        return [sorted(set(points))]
    pieces: list[list[Point]] = []
    for point in points:
        last = pieces[-1] if pieces else []
        if last and not _closed(last) and point[0] > last[-1][0] and is_one_curve([last[-1], point], demand):
            last.append(point)
        else:
            pieces.append([point])
    for index, piece in enumerate(pieces):
        if _closed(piece):
            continue
        joined = {at: sorted({*piece, *other}) for at, other in enumerate(pieces) if other and at != index}
        fitting = [
            (not _closed(both), abs(at - index), at) for at, both in joined.items() if is_one_curve(both, demand)
        ]
        if fitting:
            at = min(fitting)[2]
            pieces[at], pieces[index] = joined[at], []
    return [piece for piece in pieces if piece]


def segments(curves: Sequence[Sequence[Point]], from_mw: float, demand: bool = False) -> list[Segment]:
    """From `from_mw` to the highest point, the keenest price that any curve asks for each MW.

    MW that no curve prices, below the lowest or between two, take the price of the next point above.
    """
    points = sorted(point for curve in curves for point in curve)
    priced = [Segment(a[0], b[0], a[1]) for curve in curves for a, b in pairwise(curve)]
    edges = sorted({from_mw, *(mw for mw, _ in points if mw > from_mw)})
    keenest = max if demand else min
    result = []
    for low, high in pairwise(edges):
        asked = [step.price for step in priced if step.from_mw <= low and high <= step.to_mw]
        result.append(Segment(low, high, keenest(asked or [price for mw, price in points if mw == high])))
    return result


def steps(parts: Sequence[Segment], demand: bool = False) -> list[Point]:
    """Where each step ends, and its price. Neighbours that go the wrong way share their mean, so cost is kept."""
    prices = [part.price for part in parts]
    if prices != sorted(prices, reverse=demand):
        widths = [part.to_mw - part.from_mw for part in parts]
        prices = isotonic_regression(prices, weights=widths, increasing=not demand).x.round(4).tolist()
    ends = {price: part.to_mw for part, price in zip(parts, prices, strict=True)}
    return [(mw, price) for price, mw in ends.items()]


def _closed(curve: Sequence[Point]) -> bool:
    return len(curve) > 1 and curve[-1][1] == curve[-2][1]
